"""The sections of stock.toml: one module a subject, with the tables that belong to it.

Each module offers ``TABLES`` and ``check(settings, tables)``, which returns the problems that
only show across rows, tables or settings.
"""
