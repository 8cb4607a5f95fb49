"""Corners, steps and poles: read from the formula, and integrated piece by piece."""
