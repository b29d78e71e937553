"""A Stock Synthesis model carried over whole, as a stock for the integrated model."""
