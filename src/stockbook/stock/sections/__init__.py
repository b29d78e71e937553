"""The sections of stock.toml: one module a subject, with the ``TABLES`` that belong to it.

A section checks only its own values. Faults across sections and tables are for ``stock.checks``.
"""
