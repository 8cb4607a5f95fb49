"""Reading and fitting measurements."""
