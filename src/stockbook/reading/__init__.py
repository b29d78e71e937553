"""A saved file becomes a typed table. Nothing here knows of stocks or models."""
