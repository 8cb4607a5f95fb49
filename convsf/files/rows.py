"""Which rows of a table are used, and why each of the others is left out."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from convsf.files.table import DataTable

Mask = NDArray[np.bool_]
_MOST_RUNS = 5


class RowUse:
    """Keeps each row either in use or under one reason for leaving it out."""

    def __init__(self, table: DataTable) -> None:
        self.rows = table.rows
        self.used = np.ones(len(table), dtype=bool)
        self.left_out = {reason: np.array(rows) for reason, rows in table.skipped.items()}
        self.read = len(table) + sum(map(len, table.skipped.values()))

    def drop(self, reason: str, which: Mask) -> None:
        """Leave out the rows `which`. A row that is already left out keeps its first reason."""
        if (hit := which & self.used).any():
            self.left_out[reason] = np.union1d(self.left_out.get(reason, hit[:0]), self.rows[hit])
            self.used &= ~hit


def reasons(left_out: Mapping[str, NDArray[np.int64]]) -> str:
    """Write the rows that were left out, by reason."""
    return "; ".join(f"{reason}: {row_list(rows)}" for reason, rows in left_out.items())


def row_list(rows: Sequence[int] | NDArray[np.int64]) -> str:
    """Write row numbers as "7 rows (2-7, 30)"."""
    runs = np.split(rows, np.flatnonzero(np.diff(rows) != 1)[:_MOST_RUNS] + 1)
    texts = [f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs[:_MOST_RUNS]]
    listed = ", ".join([*texts, "..."] if len(runs) > _MOST_RUNS else texts)
    return f"row {listed}" if len(rows) == 1 else f"{len(rows)} rows ({listed})"
