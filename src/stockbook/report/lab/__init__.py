"""Chapters in JupyterLab, or in any notebook that is run outside a report."""
