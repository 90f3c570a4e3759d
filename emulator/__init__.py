"""Wiring and the outside world."""
