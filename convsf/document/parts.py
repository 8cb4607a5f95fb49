"""The parts of a document. Each holds its words for people and its data for programs.

In any text, a Python argument is written between backticks: `density`, or `kind="strength"`. The
command line and the page put their own label in its place.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

Row = Mapping[str, Any]


class Field(NamedTuple):
    """A label with its text, and the entries that it gives to the JSON. See `field` and `data`."""

    label: str | None
    text: str
    entries: Mapping[str, Any]


def field(label: str, text: str, /, **entries: Any) -> Field:
    """Return a line for people, with the JSON entries that say the same."""
    return Field(label, text, entries)


def data(**entries: Any) -> Field:
    """Return JSON entries that need no line of their own."""
    return Field(None, "", entries)


class Paragraph(NamedTuple):
    """Full sentences."""

    text: str


class Column(NamedTuple):
    """A column for people. `cell` is a row's key, or a function that writes the row's cell."""

    heading: str
    cell: str | Callable[[Any], str]
    numeric: bool = True

    def text(self, row: Row) -> str:
        if not isinstance(self.cell, str):
            return self.cell(row)
        value = row.get(self.cell)
        if value is None:
            return ""
        return f"{value:g}" if isinstance(value, float) else str(value)


class Table(NamedTuple):
    """Rows of data, which people see through `columns`; with no columns, they do not see them.

    With a `key`, the JSON holds the rows under it. The first table that has `csv`, the keys to
    write, is the document's CSV. `rows` may make each row only when it is asked for.
    """

    columns: Sequence[Column]
    rows: Sequence[Row]
    title: str | None = None
    key: str | None = None
    csv: Sequence[str] | None = None


class Section(NamedTuple):
    """Parts under a title. With a `key`, their JSON entries are nested under it."""

    title: str | None
    parts: "Sequence[Part | None]"
    key: str | None = None


Part = Field | Paragraph | Table | Section


@dataclass(frozen=True)
class Source:
    """Where an input comes from: a publication or a data file.

    Attributes
    ----------
    text : str
        What was taken, and from where.
    second_hand : bool
        True if it was read in another work than the one that it is credited to.
    file, sha256 : str or None
        A data file's name, and the digest of its bytes.
    warnings : tuple of str
        What every result that rests on this input must repeat.
    provisos : tuple of str
        Limits of any answer that rests on it. They stand before the answer, in its conclusion.
    """

    text: str
    second_hand: bool = False
    file: str | None = None
    sha256: str | None = None
    warnings: tuple[str, ...] = ()
    provisos: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"{self.text} (second-hand)" if self.second_hand else self.text

    def warnings_among(self, sources: "Sequence[Source]", all_cited: bool) -> Iterable[str]:
        """Return its warnings in a calculation that has these sources (internal).

        `all_cited` says that no random variable of that calculation is without one.
        """
        return self.warnings

    def in_design(self) -> "Source":
        """Return it as it holds for a member that is designed to its characteristic value."""
        return self


@dataclass(frozen=True)
class Document:
    """All that is said of one result, in the order in which it is shown.

    Attributes
    ----------
    title : str
        What was calculated, as the heading of a sheet.
    conclusion : sequence of str
        The first lines: the answer, and whatever must not be read without it.
    parts : sequence
        The figures, then sections such as "Inputs" and "Assumptions". None is passed over.
    warnings : sequence of str
    sources : sequence of Source
    equation : str or None
        The equation that was solved. It is shown in HTML only.
    """

    title: str
    conclusion: Sequence[str]
    parts: Sequence[Part | None] = ()
    warnings: Sequence[str] = ()
    sources: Sequence[Source] = ()
    equation: str | None = None

    def __post_init__(self) -> None:
        provisos = dict.fromkeys(text for source in self.sources for text in source.provisos)
        if unsaid := [text for text in provisos if text not in self.conclusion]:
            object.__setattr__(self, "conclusion", [*unsaid, *self.conclusion])


def visible(parts: Sequence[Part | None]) -> list[Paragraph | Table | Section | list[Field]]:
    """Return the parts that people see, with each run of fields gathered in a list."""
    shown: list[Paragraph | Table | Section | list[Field]] = []
    for part in parts:
        if isinstance(part, Field):
            if part.label is None:
                continue
            if shown and isinstance(shown[-1], list):
                shown[-1].append(part)
            else:
                shown.append([part])
        elif isinstance(part, Section):
            if part.title is None:
                shown += visible(part.parts)
            elif visible(part.parts):
                shown.append(part)
        elif isinstance(part, Paragraph) or (part is not None and part.columns):
            shown.append(part)
    return shown


def source_section(document: Document) -> Section:
    """Return the document's sources as a section."""
    return Section("Sources", [Paragraph(str(source)) for source in document.sources])
