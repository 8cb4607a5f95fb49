import json
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from convsf.cli.main import run

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    """Run a command line in this process: cli("factor --json") or cli("fit", path, "--json")."""

    def call(*parts):
        words = [w for part in parts for w in (part.split() if type(part) is str else [str(part)])]
        code = run(words)
        return Outcome(code, *capsys.readouterr())

    return call


@pytest.fixture
def published_data():
    """The folder of third-party data files, which the project may not redistribute."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the third-party data files are not here")
    return folder
