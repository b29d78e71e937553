"""A stock's web pages, served to this machine and made again at every save."""
