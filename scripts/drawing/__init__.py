"""The figures that `make_figures.py` draws."""
