"""Finding the best fit, its standard errors, and what to caution about it."""
