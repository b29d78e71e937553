"""A stock's own words, from the files under its text/ folder. They are data, and run nothing."""
