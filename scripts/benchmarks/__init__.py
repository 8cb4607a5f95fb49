"""The parts of `benchmark.py`, and the peers that they time."""
