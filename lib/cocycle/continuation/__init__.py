"""Follows cycles as a parameter moves: branches, their bifurcations, and cascades."""
