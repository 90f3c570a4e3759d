"""Searches against the requirements: for settings, and for the largest network."""
