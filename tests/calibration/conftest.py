from pathlib import Path

import pytest

import convsf as cs
from convsf.calibration.reading import example_text


@pytest.fixture(scope="session")
def small():
    return cs.example_study("small")


@pytest.fixture(scope="session")
def version_1():
    return Path(__file__).with_name("version_1.toml")


@pytest.fixture
def study_file(tmp_path):
    """Write the small example, with pairs of old and new text replaced, and return its path."""

    def write(*changes):
        text = example_text("small")
        for old, new in zip(changes[::2], changes[1::2], strict=True):
            assert old in text
            text = text.replace(old, new, 1)
        path = tmp_path / "study.toml"
        path.write_text(text, encoding="utf-8")
        return path

    return write
