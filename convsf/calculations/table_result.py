"""The results of a table's rows, gathered into one."""

import json
import zlib
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import islice
from typing import Any, Literal, NamedTuple, cast

import numpy as np

from convsf.calculations.inputs import as_text
from convsf.document import (
    Column,
    Document,
    Field,
    Paragraph,
    Part,
    Result,
    Section,
    Source,
    Table,
    counted,
    data,
)
from convsf.document.exchange import as_dict
from convsf.errors import Message
from convsf.files.case_table import (
    MOST_NAMED,
    CaseRows,
    input_column,
    problem_table,
    problem_warnings,
)
from convsf.files.rows import row_list
from convsf.numerics.digits import supported

Row = dict[str, Any]
_MOST_LINES = 250  # of one section; a model has at most 200 variables


class Figure(NamedTuple):
    """What people see of a row's result.

    `key` is its dotted path in the JSON, and `error` that of its error. `heading` may name other
    keys, as "{factor}" does. A figure that has `words` for its values is not a number.
    """

    key: str
    heading: str
    error: str = ""
    rounding: Literal["nearest", "up", "down"] = "nearest"
    words: Mapping[Any, str] | None = None
    plotted: bool = False

    @property
    def column(self) -> str:
        return self.key.replace(".", "_")

    def text(self, row: Row) -> str:
        value = row.get(self.column)
        if self.words is not None or value is None:
            return (self.words or {}).get(value, "")
        if isinstance(value, int):  # a count, such as a year
            return str(value)
        return supported(value, row.get(self.error.replace(".", "_")) or 0.0, 4, self.rounding)


BETA = Figure("beta", "β", "beta_error", plotted=True)
PF = Figure("pf", "Pf", "error", plotted=True)
VERDICTS = {True: "target met", False: "target NOT met"}


def _at(entries: Any, key: str) -> Any:
    return reduce(
        lambda x, name: x.get(name) if isinstance(x, dict) else None, key.split("."), entries
    )


class _Rows(Sequence[Row]):
    """Rows that are made when they are asked for."""

    def __init__(self, count: int, row: Callable[[int], Row]) -> None:
        self._count, self._row = count, row

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, index: Any) -> Any:
        places = range(self._count)[index]
        return [*map(self._row, places)] if isinstance(index, slice) else self._row(places)


def plain_document(document: Document, more: Iterable[str]) -> Document:
    """Return a row's document as plain data: its JSON, then the lines of its inputs' sections."""

    def lines(section: Section) -> list[Part]:
        found = (x for x in section.parts if isinstance(x, Field | Paragraph) and x[0])
        return [Field(x.label, x.text, {}) if isinstance(x, Field) else x for x in found]

    sections = [x for x in document.parts if isinstance(x, Section) and x.title]
    shown = [Section(x.title, lines(x)) for x in sections if x.title != "Result"]
    parts: list[Part] = [data(**as_dict(document)), *shown]
    return replace(document, parts=parts, warnings=[*document.warnings, *more])


class Tally:
    """Keeps each row's JSON, and of the rows' documents what the table's own needs.

    A result holds the tables of its integrals, so it is not kept. The JSON is compressed against
    that of the first row, from which it differs in a few numbers.
    """

    def __init__(self, cases: CaseRows, values: Mapping[str, list[Any]], sources: list[Source]):
        self.cases, self.values = cases, values
        self.labels = {name: "\0".join(x).split("\0") for name, x in cases.labels.items()}
        self.first: Document | None = None
        self.solved = 0
        self.keys: dict[str, bool] = {}  # of the JSON, and whether each is a single value
        self.common: Row = {}
        self.conclusion: list[str] = []
        self.warnings: dict[str, list[int]] = defaultdict(list)
        self.doubted: set[int] = set()  # the rows with a warning about one of their inputs
        # By section: each line's first text, and the number of rows that have that very text.
        self.lines: dict[str, dict[str, tuple[Field | Paragraph, int]]] = defaultdict(dict)
        self.sources = {each.text: each for each in sources}
        self.fits: list[Any] = []
        self._pattern, self._packed = b"", [b""] * len(cases.rows)

    def add(self, place: int, document: Document, more: Iterable[str]) -> None:
        """Take a row's `plain_document`, and its further warnings."""
        row, warnings = int(self.cases.rows[place]), dict.fromkeys([*document.warnings, *more])
        figures, *sections = cast(tuple[Field, Section], document.parts)
        entries = {**figures.entries, "warnings": list(warnings)}
        content = json.dumps(entries).encode()
        if self.first is None:
            self.first = Document(document.title, (), equation=document.equation)
            self._pattern, self.common, self.conclusion = content, entries, [*document.conclusion]
        packer = zlib.compressobj(1, zdict=self._pattern)
        self._packed[place] = packer.compress(content) + packer.flush()
        self.solved += 1
        for key, value in entries.items():
            self.keys[key] = self.keys.get(key, True) and not isinstance(value, list | dict)
        self.common = {key: x for key, x in self.common.items() if entries.get(key) == x}
        self.conclusion = [line for line in self.conclusion if line in document.conclusion]
        for text in warnings:
            self.warnings[text].append(row)
            self.doubted |= {row} if isinstance(text, Message) and text.path else set()
        for section in sections:
            self._add_lines(section)
        for source in document.sources:
            # A published model is named once, whatever numbers the rows give it.
            model = getattr(source, "kind", None) and source.text.partition(" ")[2]
            if self.sources.setdefault(model or source.text, source) != source and model:
                self.sources[model] = replace(source, text=f"{vars(source)['model']}: {model}")

    def _add_lines(self, section: Section) -> None:
        lines, seen = self.lines[str(section.title)], Counter[str]()
        for line in cast(list[Field | Paragraph], section.parts):
            seen[name := str(line[0])] += 1  # its label, or a paragraph's text
            first, count = lines.get(key := f"{name} {seen[name]}", (line, 0))
            lines[key] = first, count + (first.text == line.text)

    def sections(self) -> Iterator[Section]:
        """Yield the rows' inputs and assumptions, as far as they are the same."""
        for title, lines in self.lines.items():
            found: list[Part] = []
            for line, count in islice(lines.values(), _MOST_LINES):
                if isinstance(line, Field):
                    text = line.text if count == self.solved else "differs by row"
                    found.append(Field(line.label, text, {}))
                else:
                    found.append(Paragraph("In some rows: " * (count < self.solved) + line.text))
            yield Section(title, found)

    def name(self, column: str) -> str:
        """Return the key of one of the table's own columns in the output."""
        taken = column in self.keys or column in ("row", "problem")
        return f"input {column}" if taken else column

    def row(self, place: int) -> Row:
        """Return a row's own cells, and its JSON; None for each key if it has no result."""
        cells = {name: x[place] for name, x in (self.labels | dict(self.values)).items()}
        row: Row = {"row": int(self.cases.rows[place])}
        row |= {self.name(k): None if isinstance(x, Exception) else x for k, x in cells.items()}
        row |= dict.fromkeys(self.keys)
        if packed := self._packed[place]:
            row |= json.loads(zlib.decompressobj(zdict=self._pattern).decompress(packed))
        return row | {"problem": self.cases.problems[place]}


@dataclass(frozen=True, eq=False)
class CaseTable(Result):
    """A calculation for each row of a table. ``table["value"]`` gives a column as an array.

    Attributes
    ----------
    problems : dict
        Why a row has no result, by its number in the file.
    bad_rows : int
        How many of those have a bad input. The others have no solution within `rtol`.
    inputs : dict
        The options that all rows share, but for files.
    """

    problems: dict[int, str]
    bad_rows: int
    inputs: Mapping[str, Any] = field(repr=False)
    _figures: Sequence[Figure] = field(repr=False)
    _tally: Tally = field(repr=False)

    @property
    def rows(self) -> Sequence[Row]:
        """For each row: its cells, the JSON of that one case with its `warnings`, and `problem`."""
        return _Rows(len(self._tally.cases.rows), self._tally.row)

    def _flat(self, place: int) -> Row:
        """Return a row with single values only."""
        row, keys = self._tally.row(place), self._tally.keys
        nested = (key for each in self._figures for key in (each.key, each.error))
        flat = {key: x for key, x in row.items() if keys.get(key, True)}
        flat |= {key.replace(".", "_"): _at(row, key) for key in nested if "." in key}
        flat |= {key: "; ".join(map(as_text, x)) for key, x in flat.items() if isinstance(x, list)}
        return flat | {"warnings": " ".join(row.get("warnings") or ()), "problem": row["problem"]}

    def __getitem__(self, key: str) -> Any:
        cells = [self._flat(place)[key] for place in range(len(self.rows))]
        return np.array(
            cells, float if all(type(x) in (float, type(None)) for x in cells) else object
        )

    def _by_rows(self) -> list[tuple[str, str]]:
        """Return each warning after its rows, or after "" if it is of all that have a result."""
        found = self._tally.warnings.items()
        return [(row_list(sorted(x)) * (len(x) < self._tally.solved), text) for text, x in found]

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those of the file and of all rows; then the rows with no result, and those of others."""
        tally, found = self._tally, self._by_rows()
        own: list[str] = [Message(f"{rows}: {text}", "table") for rows, text in found if rows]
        if rest := own[MOST_NAMED:]:
            own[MOST_NAMED:] = [f"The output lists {counted(len(rest), 'more warning')} of rows."]
        problems = problem_warnings(self.problems, len(self.rows), "table")
        return (*tally.cases.warnings, *(x for rows, x in found if not rows), *problems, *own)

    def shown(self) -> tuple[list[Row], list[str], list[Figure]]:
        """Return the rows for people, the keys of their inputs, and the figures (internal)."""
        tally = self._tally
        inputs = [tally.name(name) for name in tally.values]
        keys = [x for each in self._figures for x in (each.key, each.error)]
        keys = [
            "row",
            *map(tally.name, tally.labels),
            *inputs,
            *(x.replace(".", "_") for x in keys),
        ]
        flat = map(self._flat, range(len(self.rows)))
        rows = [{key: row.get(key) for key in keys} for row in flat]
        names = defaultdict(str, {key: x for key, x in tally.common.items() if x is not None})
        figures = [
            each._replace(heading=each.heading.format_map(names).replace(" ()", "") or each.key)
            for each in self._figures
            if any(each.text(row) for row in rows)
        ]
        if any(each.key == "value" for each in figures):  # β is then only the target
            figures = [x._replace(plotted=False) if x.key == "beta" else x for x in figures]
        return rows, inputs, figures

    def _conclusion(self, rows: list[Row], figures: list[Figure]) -> Iterator[str]:
        tally = self._tally
        if not tally.solved:
            yield "No row has a result."
        if tally.doubted:
            yield f"Check the inputs of {row_list(sorted(tally.doubted))} first: see the warnings."
        main = next((each for each in figures if each.plotted), None)
        for each in figures:
            known = [row for row in rows if each.text(row)]
            if each.words is not None:
                for words in dict.fromkeys(map(each.text, known)):
                    where = row_list([x["row"] for x in known if each.text(x) == words])
                    yield f"In {where}: {words}."
            elif each is main:
                ends = (each.text(end(known, key=lambda x: x[each.column])) for end in (min, max))
                span = " to ".join(dict.fromkeys(ends))
                count = f"{len(known):,} of {counted(len(rows), 'row')}"
                yield f"In {count}, {each.heading} is {'from ' * (' to ' in span)}{span}."
        yield from tally.conclusion
        warned = {row for x in tally.warnings.values() if len(x) < tally.solved for row in x}
        if warned - tally.doubted:
            yield f"Read the warnings of {row_list(sorted(warned))}."
        if tally.solved and self.problems:
            yield f"There is no result for {row_list(list(self.problems))}."

    @property
    def fits(self) -> list[Any]:
        """The fits of the files that all rows read in the same way."""
        return self._tally.fits

    def _shared(self) -> Field | None:
        typed = {k: x for k, x in self.inputs.items() if isinstance(x, str | float | int)}
        text = "; ".join(f"{name} {as_text(value)}" for name, value in typed.items())
        return Field("All rows share", text, {"shared": typed}) if typed else None

    def document(self) -> Document:
        tally, (rows, inputs, figures) = self._tally, self.shown()
        first = tally.first or Document("Results", ())
        own = [(where, text) for where, text in self._by_rows() if where]
        marks = defaultdict(list)  # each row's own warnings, by their numbers
        for number, (_, text) in enumerate(own, 1):
            for row in tally.warnings[text]:
                marks[row].append(str(number))

        def note(row: Row) -> str:
            if row["row"] in self.problems:
                return "no result"
            opening = "CHECK" if row["row"] in tally.doubted else "see"
            return f"{opening} {', '.join(marks[row['row']])}" if row["row"] in marks else ""

        columns = [input_column(key, False) for key in ("row", *map(tally.name, tally.labels))]
        columns += map(input_column, inputs)
        columns += (Column(each.heading, each.text, each.words is None) for each in figures)
        columns += [Column("note", note, False)] if own or self.problems else []
        notes = [{"note": i, "rows": where, "warning": x} for i, (where, x) in enumerate(own, 1)]
        flat = _Rows(len(rows), self._flat)
        found: list[Part | None] = [
            Table(columns, rows, "Results"),
            Table((), flat, csv=list(flat[0])),
            Table((), self.rows, key="rows"),
            Table([Column(x, x, False) for x in notes[0]], notes, "Notes") if notes else None,
            problem_table(self.problems),
            data(columns=[*tally.values]),
            self._shared(),
            *tally.sections(),
        ]
        return Document(
            f"{first.title}, for a table of cases",
            [*self._conclusion(rows, figures)],
            found,
            self.warnings,
            [*tally.sources.values()],
            first.equation,
        )
