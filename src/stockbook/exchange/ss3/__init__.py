"""Stock Synthesis 3.30 files, read by position and turned into a stock folder."""
