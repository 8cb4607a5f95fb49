"""A study's situations as arrays: their designs, their margins and their β."""
