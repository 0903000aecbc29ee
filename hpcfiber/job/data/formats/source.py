"""From a job's reference to a data file to that file's columns."""

import os
from pathlib import Path
from typing import Any

from hpcfiber.job import text
from hpcfiber.job.data.formats.arrays import ArrayEntries, is_array
from hpcfiber.job.data.formats.delimited import read_delimited
from hpcfiber.job.data.formats.sheet import Sheet, is_binary, read_arrays
from hpcfiber.job.data.formats.spreadsheet import is_workbook, read_workbook
from hpcfiber.job.problems import BadValue
from hpcfiber.job.values.kinds import ReadContext, named_entries
from hpcfiber.model import limits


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


def read_sheet(path: Path, entries: dict[str, Any]) -> Sheet:
    content = text.read_bytes(path, limits.DATA_BYTES)
    if is_workbook(content):
        return read_workbook(path, content, entries.get("variable"), entries.get("decimal"))
    if is_binary(content):
        return read_arrays(path, content, entries.get("variable"))
    try:
        decoded = text.decode(content, may_be_padded=True)
    except BadValue:
        raise BadValue(f"{path} is not a text, NPZ or MAT file, or an Excel workbook.") from None
    return read_delimited(path, decoded, entries.get("decimal"))
