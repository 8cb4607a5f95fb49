"""The engine: probability laws as numerical objects, without identity or input checks."""
