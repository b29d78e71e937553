"""Prose with live values: a chapter's Markdown cells, and a stock's own text."""
