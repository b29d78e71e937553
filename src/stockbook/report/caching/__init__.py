"""Keeping results under a hash of all that they depend on."""
