"""EN 1990:2002, Annex D, on the tests in a file."""

from dataclasses import replace
from typing import Any

from convsf import checks
from convsf.codes.annex_d7_property import PropertyValues, annex_d_property
from convsf.codes.annex_d8_model import ResistanceModel, annex_d_model
from convsf.codes.annex_d_specimens import read_specimens
from convsf.errors import InputError
from convsf.files.numbers import Missing
from convsf.files.source import File
from convsf.files.table import FORMAT
from convsf.records.filters import Where

_OF_FILE = (*FORMAT, "skip_rows")
_OF_PROPERTY = ("distribution", "cov", "least_cov", "conversion")
_OF_MODEL = ("covs", "combine", "mean_resistance", "nominal", "function", "variables")


def annex_d_file(
    file: File,
    measured: str | int | None = None,
    predicted: str | int | None = None,
    *,
    missing: Missing = (),
    where: Where = None,
    **options: Any,
) -> PropertyValues | ResistanceModel:
    """Return `annex_d_property` of one column of a file, or `annex_d_model` of two.

    Parameters
    ----------
    file : path or binary file object
        A table of any kind that `fit_file` reads.
    measured, predicted : str or int
        The columns, by name or by number from 1. A row that lacks either number is left out, with
        a warning.
    missing : list
        Texts or numbers that mark a gap, beside blanks and the usual codes.
    where : str, list or dict
        Use only the rows that meet these conditions, as in "series=A" or ``["d>=200", "d<300"]``.
    **options
        The keywords of the function that is used, and the file's ``encoding``, ``delimiter``,
        ``decimal``, ``sheet``, ``header_row`` and ``skip_rows``. One that is None is ignored.
    """
    given = {name: value for name, value in options.items() if value is not None}
    file_format = {name: given.pop(name) for name in _OF_FILE if name in given}
    for name in given:
        if predicted is None and name in _OF_MODEL:
            raise InputError(f"`{name}` goes with a model: give `predicted`")
        if predicted is not None and name in _OF_PROPERTY:
            raise InputError(f"`{name}` goes with a property, not with `predicted`")
        checks.choice("an option", name, ("beta", "alpha", *_OF_PROPERTY, *_OF_MODEL, *_OF_FILE))
    if predicted is not None and not measured:
        raise InputError("choose the tests' column with `measured`")
    columns = [name for name in (measured, predicted) if name is not None] if measured else []
    tests = read_specimens(file, columns, missing, where, **file_format)
    evaluate: Any = annex_d_property if predicted is None else annex_d_model
    result = evaluate(*tests.values, rows=tests.rows, **given)
    return replace(result, specimens=tests, warnings=(*tests.source.warnings, *result.warnings))
