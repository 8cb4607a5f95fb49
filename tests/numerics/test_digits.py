"""A printed ± is the error, covers the rounding, and has the notation of its value."""

from decimal import Decimal

import numpy as np
import pytest

from convsf.numerics.digits import with_error


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (1.523e-4, 3.3e-6, "1.52e-4 ± 4e-6"),
        (1.523e-4, 1.25e-6, "1.523e-4 ± 1.3e-6"),
        (1950.06012, 2.5e-4, "1950.0601 ± 0.0003"),
        (-1e-12, 3.5e-3, "0 ± 4e-3"),
        (2.5, 0.0, "2.500000000000"),
    ],
)
def test_examples(value, error, text):
    assert with_error(value, error) == text


def test_the_printed_interval_holds_the_true_one_and_little_more():
    random = np.random.default_rng(1)
    for value in (10.0 ** random.uniform(-30, 9, 500) * random.choice([-1, 1], 500)).tolist():
        error = abs(value) * 10.0 ** random.uniform(-15, -0.5)
        texts = with_error(value, error, 6).split(" ± ")
        shown, margin = map(Decimal, texts)
        assert abs(shown - Decimal(value)) + Decimal(error) <= margin
        assert float(margin) <= 1.6 * error
        assert ("e" in texts[0]) == ("e" in texts[1])
