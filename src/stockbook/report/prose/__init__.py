"""A chapter's prose: its live values, and when each cell applies."""
