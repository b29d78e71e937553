"""Faults that show only across rows, tables and settings."""
