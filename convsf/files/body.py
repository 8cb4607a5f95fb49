"""The rows below a table's header, gathered into columns."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from convsf.files.delimited import COMMENT, SPACES, Row
from convsf.files.layout import Layout, closing_rows, extent

_BLOCK_ROWS = 2000
_TAIL_ROWS = 40
# Below its header, an RDB file of the USGS gives each column's width and type: "5s 15s 10d".
_FORMAT = re.compile(r" *\d+[sdnSDN] *")


class Body:
    """Gathers the rows below the header into columns, a block at a time."""

    def __init__(self, layout: Layout, head: list[Row], delimiter: str, comments: bool) -> None:
        data = [cells for _, cells in head if not (comments and COMMENT.match(cells[0]))] or [[""]]
        self.usual_length = Counter(map(len, data)).most_common(1)[0][0]
        self.usual_extent = Counter(map(extent, data)).most_common(1)[0][0]
        self.width = len(layout.names) or self.usual_length
        if not delimiter:  # a workbook's cell cannot move into another column
            self.width = max(extent(layout.names), *map(extent, data), 1)
        self.names, self.delimiter, self.comments = layout.names, delimiter, comments
        self.columns: list[list[str]] = [[] for _ in range(self.width)]
        self.rows: list[NDArray[np.int64]] = []
        self.faults: dict[int, str] = {}
        self.skipped: dict[str, list[int]] = defaultdict(list)

    def padded(self, cells: Sequence[str]) -> tuple[str, ...]:
        return (*cells, *[""] * self.width)[: self.width]

    def take(self, rows: Iterator[Row], summaries: bool | str) -> None:
        block: list[Row] = []
        for row in rows:
            first = row[1][0]
            if self.comments and first.lstrip()[:1] in "#%/`" and COMMENT.match(first):
                self.skipped["a comment"].append(row[0])
            elif self.names and row[1] == self.names:
                self.skipped["the header again"].append(row[0])
            elif _FORMAT.fullmatch(first) and self._gives_formats(row[1]):
                self.skipped["the columns' formats"].append(row[0])
            else:
                block.append(row)
                if len(block) == _BLOCK_ROWS:
                    self._store(block[:-_TAIL_ROWS])
                    del block[:-_TAIL_ROWS]
        tail = block[-_TAIL_ROWS:] if summaries else []
        closing = closing_rows(tail, self.width, plain_only=summaries == "plain")
        for number in sorted(closing):
            self.skipped[closing[number]].append(number)
        self._store(block[: len(block) - len(closing)])

    def _gives_formats(self, cells: list[str]) -> bool:
        found = sum(bool(_FORMAT.fullmatch(cell)) for cell in cells)
        return bool(self.names) and found > max(1, len(cells) / 2)

    def _store(self, block: list[Row]) -> None:
        if block:
            fitted = (row[1] if len(row[1]) == self.width else self._fitted(*row) for row in block)
            for blocks, cells in zip(self.columns, zip(*fitted, strict=True), strict=True):
                blocks.append("\0".join(cells))
            self.rows.append(np.array([number for number, _ in block], dtype=np.int64))

    def _fitted(self, number: int, cells: list[str]) -> Sequence[str]:
        """Bring a row to the full width, noting a fault if its cells may be in wrong columns."""
        count = f"it has {len(cells)} cells, but the table has {self.width} columns"
        if self.delimiter == SPACES and len(cells) > 1:
            self.faults[number] = (
                f"{count}; with spaces between columns, write NA in a gap and quote text that has "
                "spaces (or see `delimiter` and `header_row`)"
            )
        elif self.delimiter and len(cells) > self.width:
            pushed = len(cells) > self.usual_length and extent(cells) > self.usual_extent
            if extent(cells) > self.width or pushed:
                cause = "a decimal or thousands comma" if self.delimiter == "," else "a delimiter"
                self.faults[number] = (
                    f"{count}; a cell with {cause} needs quotes (or see `delimiter` and "
                    "`header_row`)"
                )
        return self.padded(cells)
