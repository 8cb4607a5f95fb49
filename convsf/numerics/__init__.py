"""Quadrature, interpolation and roots, with error estimates."""
