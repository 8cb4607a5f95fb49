"""The direct method: design situations, the six equations and the mpmath reference."""
