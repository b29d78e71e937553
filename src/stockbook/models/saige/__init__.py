"""SAIGE: Stock Assessment with Individual Growth Equations (Leigh et al. 2019, chapter 4)."""
