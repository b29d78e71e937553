"""Raw records become the tables that a model reads."""
