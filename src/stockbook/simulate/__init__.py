"""Records drawn from a model with known parameters."""
