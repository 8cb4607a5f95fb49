"""The route for a margin that has years or observations."""
