"""Code calibration studies and their optimiser."""
