"""The commands that are no calculation. Each is a declaration with a method `execute`."""
