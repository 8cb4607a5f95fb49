"""Reading and fitting measurements."""

from convsf.records.fitting import fit, fit_file
from convsf.records.record import Record
from convsf.records.result import Fit
from convsf.records.seasons import AnnualMaxima, annual_maxima
from convsf.records.snow import snow_load
from convsf.records.table import read_table

__all__ = [
    "AnnualMaxima",
    "Fit",
    "Record",
    "annual_maxima",
    "fit",
    "fit_file",
    "read_table",
    "snow_load",
]
