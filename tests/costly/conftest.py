import pytest


@pytest.fixture
def recorded():
    """Return a function that makes a margin note its inputs, as `margin.points`."""

    def wrap(function):
        def margin(**inputs):
            margin.points.append(tuple(inputs.values()))
            return function(**inputs)

        margin.points = []
        return margin

    return wrap
