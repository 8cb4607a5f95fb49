"""Reading and fitting measurements."""

from convsf.records.table import read_table

__all__ = ["read_table"]
