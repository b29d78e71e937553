"""Standardising catch rates."""
