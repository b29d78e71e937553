"""Survival by cohort, from the catch-curve mixtures of O'Neill and Leigh (2016)."""
