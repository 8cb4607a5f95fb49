"""Reading and fitting measurements."""

from convsf.files.table import read_table
from convsf.fitting.procedure import fit, fit_file, fit_snow
from convsf.fitting.result import Fit
from convsf.fitting.trend import MaximaTrend
from convsf.records.record import Record
from convsf.records.seasons import AnnualMaxima, annual_maxima
from convsf.records.snow import snow_load

__all__ = [
    "AnnualMaxima",
    "Fit",
    "MaximaTrend",
    "Record",
    "annual_maxima",
    "fit",
    "fit_file",
    "fit_snow",
    "read_table",
    "snow_load",
]
