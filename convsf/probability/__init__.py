"""Distributions, their algebra, targets and the failure probability."""
