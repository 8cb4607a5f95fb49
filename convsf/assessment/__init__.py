"""Assessment of a structure: proof load, snow removal and service life."""
