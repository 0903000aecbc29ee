"""The columns of a data file, whatever its format."""

import io
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hpcfiber.job.problems import BadValue, suggestion
from hpcfiber.job.values import numbers


@dataclass(frozen=True)
class Column:
    name: str  # empty without a header
    unit: str  # likewise
    read: Callable[[], np.ndarray]  # only the columns in use need to be numbers
    is_beside: bool = False  # a vector beside the chosen matrix, which is read only if the job names it


@dataclass(frozen=True)
class Sheet:
    columns: list[Column]
    place: Callable[[int], str]  # where a row, counted from 0, is in the file
    footer: str = ""  # the first line of text below the rows


def split_title(title: str) -> tuple[str, str]:
    """A column's name and unit, from "Loss (dB/km)", "loss [dB/km]", "wavelength / nm" or "wavelength in nm"."""
    title = numbers.plain(title)
    parts = re.fullmatch(r"(.*?) ?(?:\[(.*)\]|\((.*)\)|(?:/|, | in )(.+))", title)
    return (parts[1].strip(), (parts[2] or parts[3] or parts[4] or "").strip()) if parts else (title, "")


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
        raise BadValue(
            f'{path} has the vector {vector} beside a matrix; give variable = "{matrices[0]}", and name the columns, '
            f'like wavelength = {{ column = "{vector}", unit = "nm" }} and 1 for the first column of the matrix.'
        )
    if not variable and len(matrices) == len(arrays):
        if len(matrices) > 1:
            raise BadValue(f'{path} holds {", ".join(matrices)}; choose one with variable = "{matrices[0]}".')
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
    except Exception as error:  # the three readers raise a dozen unrelated types for a damaged file
        raise BadValue(f"{path} is damaged, or holds more than plain arrays ({error}).") from None


def _load(content: bytes) -> dict[str, np.ndarray]:
    if content.startswith(b"MATLAB 7.3"):
        import h5py

        with h5py.File(io.BytesIO(content)) as file:
            found = {
                name: np.asarray(item).T
                for name, item in file.items()
                if isinstance(item, h5py.Dataset) and item.attrs.get("MATLAB_class") not in (b"char", "char")
            }
        return {
            name: v["real"] + 1j * v["imag"] if v.dtype.names == ("real", "imag") else v for name, v in found.items()
        }
    if content.startswith(b"MATLAB "):
        from scipy.io import loadmat

        return {name: value for name, value in loadmat(io.BytesIO(content)).items() if isinstance(value, np.ndarray)}
    loaded = np.load(io.BytesIO(content), allow_pickle=False)
    if isinstance(loaded, np.ndarray):
        return {"array": loaded}
    return {name: value for name, value in loaded.items() if isinstance(value, np.ndarray)}
