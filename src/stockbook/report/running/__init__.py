"""Running the chapters."""
