"""A document as JSON or CSV, with every digit."""

import csv
import dataclasses
import io
import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, TextIO

import numpy as np

from convsf.document.parts import Column, Document, Field, Part, Section, Table

_SIGNED_NUMBER = re.compile(r"[-+]\d+(\.\d+)?(e[-+]?\d+)?")


def plain(value: Any) -> Any:
    """Return a value in the types that strict JSON has. Other objects become their text."""
    if value is None or type(value) in (str, int, bool):
        return value
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None  # JSON has no infinity
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, Table):
        return [plain(row) for row in value.rows]
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if hasattr(value, "to_dict"):
        return value.to_dict()
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        names = (each.name for each in dataclasses.fields(value))
        return {name: plain(getattr(value, name)) for name in names if name[0] != "_"}
    return repr(value)


def _entries(parts: Sequence[Part | None]) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for part in parts:
        if isinstance(part, Field):
            entries.update(part.entries)
        elif isinstance(part, Section):
            inner = _entries(part.parts)
            entries.update({part.key: inner} if part.key else inner)
        elif isinstance(part, Table) and part.key:
            entries[part.key] = part
    return entries


def _all_entries(document: Document) -> dict[str, Any]:
    entries = _entries(document.parts)
    entries.setdefault("conclusion", list(document.conclusion))
    entries.setdefault("warnings", list(document.warnings))
    if document.sources:
        entries.setdefault("sources", list(document.sources))
    return entries


def as_dict(document: Document) -> dict[str, Any]:
    """Return what `write_json` writes."""
    return plain(_all_entries(document))


def write_json(document: Document, stream: TextIO) -> None:
    """Write strict JSON. A table is written a row a line, and is never held in memory whole."""
    for index, (key, value) in enumerate(_all_entries(document).items()):
        stream.write(f"{',' if index else '{'}\n  {json.dumps(key)}: ")
        if not isinstance(value, Table):
            stream.write(json.dumps(plain(value), indent=2).replace("\n", "\n  "))
            continue
        stream.write("[")
        for number, row in enumerate(value.rows):
            stream.write(f"{',' if number else ''}\n    {json.dumps(plain(row))}")
        stream.write("\n  ]")
    stream.write("\n}\n")


def tables(parts: Sequence[Part | None]) -> Iterator[Table]:
    """Yield every table, those within sections too."""
    for part in parts:
        if isinstance(part, Table):
            yield part
        elif isinstance(part, Section):
            yield from tables(part.parts)


def _csv_cell(cell: Any) -> Any:
    if not isinstance(cell, str):
        return plain(cell)
    # A spreadsheet would run such text as a formula.
    formula = cell.lstrip().startswith(("=", "+", "-", "@")) or cell.startswith(("\t", "\r"))
    return f"'{cell}" if formula else cell


def _write_rows(rows: Iterable[Iterable[Any]], stream: TextIO) -> None:
    csv.writer(stream, lineterminator="\n").writerows(map(_csv_cell, row) for row in rows)


def table_csv(table: Table) -> str:
    """Return a table as people see it, with every digit in each column that is one of its keys."""

    def cell(column: Column, row: Any) -> Any:
        if isinstance(column.cell, str):
            return row.get(column.cell)
        text = column.text(row)
        return float(text) if _SIGNED_NUMBER.fullmatch(text) else text  # -1.5 is no formula

    stream = io.StringIO()
    _write_rows([[column.heading for column in table.columns]], stream)
    _write_rows(([cell(column, row) for column in table.columns] for row in table.rows), stream)
    return stream.getvalue()


def _main_table(document: Document) -> Table:
    """Return the document's table; if it has none, one row of its single values."""
    if table := next((each for each in tables(document.parts) if each.csv), None):
        return table
    row = {k: v for k, v in as_dict(document).items() if not isinstance(v, list | dict)}
    return Table((), [row], csv=list(row))


def write_csv(document: Document, stream: TextIO) -> None:
    """Write the document's table, or its single values."""
    table = _main_table(document)
    keys = table.csv or ()
    _write_rows([keys], stream)
    _write_rows((map(row.get, keys) for row in table.rows), stream)


def data_frame(columns: Any) -> Any:
    """Return columns by name, or rows, as a pandas DataFrame."""
    try:
        import pandas
    except ImportError:
        raise ImportError("to_dataframe needs pandas (pip install pandas)") from None
    return pandas.DataFrame(columns)


def as_frame(document: Document) -> Any:
    """Return what `write_csv` writes, as a pandas DataFrame."""
    table = _main_table(document)
    return data_frame([{key: row.get(key) for key in table.csv or ()} for row in table.rows])
