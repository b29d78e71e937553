"""Reconstructing a harvest from landings and surveys."""
