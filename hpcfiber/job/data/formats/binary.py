"""Files of arrays: NPZ, NPY and MAT."""

import io
import re
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from hpcfiber.job.data.formats.sheet import Column, Sheet
from hpcfiber.job.data.formats.titles import split_title
from hpcfiber.job.data.unsaid import Unsaid
from hpcfiber.job.problems import BadValue, suggestion

_MATLAB_NUMBERS = re.compile("double|single|logical|u?int[0-9]+")


def is_binary(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"\x93NUMPY", b"MATLAB "))


def read_arrays(path: Path, content: bytes, variable: str | None) -> Sheet:
    """An NPZ, NPY or MAT file: its vectors by name, or the columns of one matrix."""
    arrays = {name: np.squeeze(value) for name, value in load_arrays(path, content).items()}
    arrays = {name: value for name, value in arrays.items() if value.ndim in (1, 2) and value.size}
    if not arrays:
        raise BadValue(f"{path} holds no arrays of numbers; save it as NPZ, MAT or CSV with plain columns.")
    if variable and variable not in arrays:
        raise BadValue(f"{path} has no variable {variable}; {suggestion(variable, arrays)}")
    matrices = [name for name, value in arrays.items() if value.ndim == 2]
    if not variable and matrices and len(arrays) - len(matrices) == 1:
        (vector,) = arrays.keys() - matrices
        raise Unsaid(f"{path} has the vector {vector} beside a matrix; choose the matrix", {"variable": matrices[0]})
    if not variable and len(matrices) == len(arrays):
        if len(matrices) > 1:
            raise Unsaid(f"{path} holds {', '.join(matrices)}; choose one with variable", {"variable": matrices[0]})
        variable = matrices[0]
    if variable:
        matrix = np.atleast_2d(arrays[variable])
        columns = [Column("", "", row.copy) for row in (matrix.T if len(matrix) >= len(matrix.T) else matrix)]
        beside = (name for name, value in arrays.items() if name != variable and value.ndim == 1)
        columns += [Column(*split_title(name), arrays[name].copy, is_beside=True) for name in beside]
    else:
        columns = [Column(*split_title(name), value.copy) for name, value in arrays.items() if value.ndim == 1]
    return Sheet(columns, lambda row: f"{path}, row {row + 1}")


def load_arrays(path: Path, content: bytes) -> dict[str, np.ndarray]:
    """Those of numbers, by name."""
    try:
        return {name: value for name, value in _load(content).items() if value.dtype.kind in "iufc"}
    except MemoryError:
        raise BadValue(f"{path} unpacks to more than the memory holds; save only the arrays that are needed.") from None
    except Exception as error:  # the three readers raise a dozen unrelated types for a damaged file
        raise BadValue(f"{path} is damaged, or holds more than plain arrays ({error}).") from None


def _load(content: bytes) -> dict[str, np.ndarray]:
    if content.startswith(b"MATLAB 7.3"):
        import h5py

        with h5py.File(io.BytesIO(content)) as file:
            datasets = {name: item for name, item in file.items() if isinstance(item, h5py.Dataset)}
            found = {name: np.asarray(item).T for name, item in datasets.items() if _holds_numbers(item.attrs)}
        return {
            name: v["real"] + 1j * v["imag"] if v.dtype.names == ("real", "imag") else v for name, v in found.items()
        }
    if content.startswith(b"MATLAB "):
        from scipy.io import loadmat

        with warnings.catch_warnings(action="ignore"):  # that every string or table has the same name, None
            variables = loadmat(io.BytesIO(content))
        # The bytes of strings, dates and tables come as __function_workspace__, which no variable can be called.
        return {name: v for name, v in variables.items() if isinstance(v, np.ndarray) and not name.startswith("__")}
    loaded = np.load(io.BytesIO(content), allow_pickle=False)
    if isinstance(loaded, np.ndarray):
        return {"array": loaded}
    found = {}
    for name in loaded:
        with suppress(ValueError):  # a pickled object, such as a dict of settings
            found[name] = loaded[name]
    return {name: value for name, value in found.items() if isinstance(value, np.ndarray)}


def _holds_numbers(attributes: Any) -> bool:
    """MAT 7.3 stores text, references to objects and the shapes of empty arrays as integers too."""
    kind = attributes.get("MATLAB_class", "double")
    is_numeric = _MATLAB_NUMBERS.fullmatch(kind.decode() if isinstance(kind, bytes) else str(kind))
    return bool(is_numeric) and not attributes.get("MATLAB_empty", 0)
