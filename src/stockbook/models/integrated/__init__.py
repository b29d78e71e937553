"""The integrated age-and-length model: one area, yearly steps, and any mix of data.

The modules here hold the equations, in JAX. ``setup`` turns a stock into their arrays. Numbers of
fish are in thousands and weights in kilograms, so that biomass is in tonnes.
"""
