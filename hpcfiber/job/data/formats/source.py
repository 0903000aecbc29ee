"""From a job's reference to a data file to that file's columns."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from hpcfiber.job import text
from hpcfiber.job.data.formats.arrays import ArrayEntries, is_array
from hpcfiber.job.data.formats.binary import is_binary, load_arrays, read_arrays
from hpcfiber.job.data.formats.delimited import read_delimited
from hpcfiber.job.data.formats.sheet import Sheet
from hpcfiber.job.data.formats.spreadsheet import is_workbook, read_workbook
from hpcfiber.job.problems import BadValue
from hpcfiber.job.values.kinds import Kind, ReadContext, named_entries
from hpcfiber.model import limits


class FileKind(Kind):
    """A key whose value is read from a data file, and keeps the `path` that the job gave."""

    def label(self, value: Any) -> str:
        return value.path


def data_entries(raw: Any, names: list[str]) -> dict[str, Any]:
    """A reference to a data file, written as a path or as a table with `path` and any of `names`."""
    known = list(dict.fromkeys(["path", "variable", "decimal", "range", "mode", *names]))
    entries = named_entries(raw, known) if isinstance(raw, dict) else {"path": raw}
    if any(is_array(*entry) for entry in entries.items() if entry[0] != "path"):
        if "path" in entries:
            raise BadValue("give a path or arrays, not both.")
        return ArrayEntries(entries)
    if not isinstance(entries.get("path"), str):
        raise BadValue('give the name of a data file, as "data.csv" or { path = "data.csv", … }.')
    if entries.get("decimal", ".") not in (".", ",") or not isinstance(entries.get("variable", ""), str):
        raise BadValue('decimal must be "." or ",", and variable a name in quotes.')
    return entries


def data_path(entries: dict[str, Any], context: ReadContext) -> Path:
    written = entries["path"]
    path = context.folder / os.path.expanduser(written)
    return path if os.path.exists(path) else context.folder / os.path.expanduser(written.replace("\\", "/"))


class Source:
    """The file that a job's entries name, read once; or the arrays that stand in its place."""

    def __init__(self, entries: dict[str, Any], context: ReadContext) -> None:
        self.entries = entries
        if isinstance(entries, ArrayEntries):
            self.path, self._content = Path(entries["path"]), b""
        else:
            self.path = data_path(entries, context)
            self._content = text.read_bytes(self.path, limits.DATA_BYTES)

    def arrays(self) -> dict[str, np.ndarray] | None:
        """By name and in any shape, if it is a file of arrays."""
        holds_arrays = is_binary(self._content) and not is_workbook(self._content)
        return load_arrays(self.path, self._content) if holds_arrays else None

    def sheet(self) -> Sheet:
        if isinstance(self.entries, ArrayEntries):
            return self.entries.sheet
        variable, decimal = self.entries.get("variable"), self.entries.get("decimal")
        if is_workbook(self._content):
            return read_workbook(self.path, self._content, variable, decimal)
        if is_binary(self._content):
            return read_arrays(self.path, self._content, variable)
        try:
            decoded = text.decode(self._content, may_be_padded=True)
        except BadValue:
            raise BadValue(f"{self.path} is not a text, NPZ or MAT file, or an Excel workbook.") from None
        return read_delimited(self.path, decoded, decimal)
