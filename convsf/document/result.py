"""What every result can do."""

import io
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

from convsf.document.exchange import as_dict, as_frame, write_csv
from convsf.document.html import as_html
from convsf.document.parts import Document
from convsf.document.text import text_lines


class Result(ABC):
    """An answer with its inputs. `print` shows it, and so does a notebook.

    Attributes
    ----------
    warnings : tuple of str
        Inputs that look mistaken, and assumptions that decide the answer.
    """

    if TYPE_CHECKING:  # each result has it, as a field or as a property

        @property
        def warnings(self) -> tuple[str, ...]: ...

    @abstractmethod
    def document(self) -> Document:
        """Return the one description that text, JSON, CSV and HTML are rendered from."""

    def brief_document(self) -> Document:
        """Return the document without what would take longer than the answer did (internal)."""
        return self.document()

    def to_dict(self) -> dict[str, Any]:
        """Return what the command prints with ``--json``."""
        return as_dict(self.document())

    def to_csv(self) -> str:
        """Return the result's table as CSV, or its single values as one row."""
        stream = io.StringIO()
        write_csv(self.document(), stream)
        return stream.getvalue()

    def to_dataframe(self) -> Any:
        """Return the result's table as a pandas DataFrame, or its single values as one row."""
        return as_frame(self.document())

    def __str__(self) -> str:
        return "\n".join(text_lines(self.document()))

    def _repr_html_(self) -> str:
        return as_html(self.document())
