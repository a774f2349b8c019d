"""Periodic orbits, stable or not."""
