"""A document as a fragment of HTML, in which every text is escaped."""

from collections.abc import Callable, Iterator, Sequence
from html import escape
from itertools import islice

from convsf.document.parts import (
    Document,
    Paragraph,
    Part,
    Section,
    Table,
    source_section,
    visible,
)
from convsf.document.text import Reword

_MOST_ROWS = 1000  # a browser gets slow beyond this, and the CSV has them all
_NO_INPUT = 2  # the rank of a warning that names no input
_LEFT = ' style="text-align:left"'  # in line, since a notebook has no style sheet of ours
_RIGHT = ' style="text-align:right"'


def _table(table: Table, write: Callable[[str], str]) -> Iterator[str]:
    sides = [(column, _RIGHT if column.numeric else _LEFT) for column in table.columns]
    yield '<table class="rows">'
    if table.title:
        yield f"<caption>{write(table.title)}</caption>"
    headings = (f'<th scope="col"{side}>{write(column.heading)}</th>' for column, side in sides)
    yield f"<thead><tr>{''.join(headings)}</tr></thead><tbody>"
    for row in islice(table.rows, _MOST_ROWS):
        cells = (f"<td{side}>{write(column.text(row))}</td>" for column, side in sides)
        yield f"<tr>{''.join(cells)}</tr>"
    yield "</tbody></table>"
    if len(table.rows) > _MOST_ROWS:
        yield f"<p>These are the first {_MOST_ROWS:,} of {len(table.rows):,} rows.</p>"


def _parts(parts: Sequence[Part | None], write: Callable[[str], str], level: int) -> Iterator[str]:
    for part in visible(parts):
        if isinstance(part, Paragraph):
            yield f"<p>{write(part.text)}</p>"
        elif isinstance(part, Table):
            yield from _table(part, write)
        elif isinstance(part, Section):
            yield f"<section><h{level}>{write(part.title or '')}</h{level}>"
            yield from _parts(part.parts, write, min(level + 1, 6))
            yield "</section>"
        else:
            yield '<table class="fields">'
            for label, text, _ in part:
                heading = f'<th scope="row"{_LEFT}>{write(label or "")}</th>'
                yield f"<tr>{heading}<td{_LEFT}>{write(text)}</td></tr>"
            yield "</table>"


def parts_html(parts: Sequence[Part | None], reword: Reword = str, level: int = 4) -> str:
    """Return parts of a document. `level` is that of their sections' headings."""
    return "\n".join(_parts(parts, lambda text: escape(reword(text)), level))


def _rank(warning: str) -> int:
    """A wrong column spoils all else. Then comes a doubt about any other input, then the rest."""
    path = getattr(warning, "path", ())
    return _NO_INPUT if not path else 0 if path[-1] in ("column", "measured") else 1


def by_seriousness(warnings: Sequence[str]) -> list[str]:
    """Return the warnings in the order of `opening_html`."""
    return sorted(warnings, key=_rank)


def opening_html(document: Document, reword: Reword = str) -> str:
    """Return the conclusion and the warnings. The most serious doubt about an input comes first."""
    ranked = by_seriousness(document.warnings)
    warnings = [
        f'<p class="warning"><strong>Warning:</strong> {escape(reword(text))}</p>'
        for text in ranked
    ]
    conclusion = [
        f'<p class="conclusion"><strong>{escape(reword(text))}</strong></p>'
        for text in document.conclusion
    ]
    first = 1 if ranked and _rank(ranked[0]) < _NO_INPUT else 0
    return "\n".join([*warnings[:first], *conclusion, *warnings[first:]])


def as_html(document: Document, reword: Reword = str, level: int = 4) -> str:
    """Return the document without its title."""
    equation = Section("Equation", [Paragraph(document.equation)]) if document.equation else None
    body = parts_html([*document.parts, equation, source_section(document)], reword, level)
    return f'<div class="convsf">\n{opening_html(document, reword)}\n{body}\n</div>'
