"""The parts of `accuracy.py`: models with independent values, which judge the error estimates."""
