"""Reference points, projections and control rules."""
