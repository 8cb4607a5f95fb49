"""The closed-form methods of the codes."""
