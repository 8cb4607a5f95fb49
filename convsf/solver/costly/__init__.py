"""The route for a margin that may be evaluated only some hundred times."""
