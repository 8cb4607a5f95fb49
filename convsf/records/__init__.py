"""From a table of measurements to the values that are fitted, with an account of every row."""
