"""What other programs have added to a results file. When a new file takes its place, none of that is discarded."""

import json
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import h5py

from hpcfiber.store import format as fmt
from hpcfiber.store import hdf5

# Formats 1 and 2 have no inventory. These are their objects, with the attributes that we gave them.
_OURS = {
    "": "format format_version file_id created_by",
    "job": "name",
    "job/(text|overrides|measures)|cases|cases/(index|notes)|runs|tables/(index|values)|shapes|shapes/\\d+": "",
    "sweep": "levels checksum",
    "sweep/axis_\\d+": "sample stages",
    "cases/parameters": "content units",
    "cases/status": "names",
    "cases/(record|details)": "units",
    "cases/measures|shapes/\\d+/trace": "axes names units",
    "shapes/\\d+/field": "axes units",
}
_FAULTS = OSError, KeyError, ValueError, TypeError, RuntimeError


class Addition(NamedTuple):
    path: str
    attribute: str | None = None  # None is the whole object

    def __str__(self) -> str:
        return f"/{self.path}" if self.attribute is None else f"the attribute {self.attribute} of /{self.path}"


def take_inventory(file: h5py.File) -> None:
    """List all that a new file has so far, with the attributes of each. Whatever else it ever has is an addition."""
    ours = {"": " ".join(file.attrs), fmt.INVENTORY: ""}
    file.visititems(lambda path, item: ours.update({path: " ".join(item.attrs)}))
    hdf5.dataset(file, fmt.INVENTORY, data=hdf5.strings(json.dumps(ours)))


def additions_in(path: Path) -> list[Addition]:
    """None in a file that HDF5 cannot read."""
    found: list[Addition] = []
    with suppress(*_FAULTS), hdf5.reading(path) as file:
        found.extend(_additions(file, "", _inventory(file)))
    return found


def _inventory(file: h5py.File) -> Callable[[str], str | None]:
    """Gives our attributes of the object at a path, or None if it is not ours."""
    with suppress(*_FAULTS):  # without it, more seems to be added, and so nothing is discarded
        if file.attrs["format_version"] > 2:
            return dict(json.loads(file[fmt.INVENTORY][()])).get
    return lambda path: _before_inventories(file[path or "/"], path)


def _additions(item: Any, path: str, inventory: Callable[[str], str | None]) -> Iterator[Addition]:
    if (ours := inventory(path)) is None:
        yield Addition(path)
        return
    yield from (Addition(path, name) for name in item.attrs if name not in ours.split())
    for name in item if isinstance(item, h5py.Group) else ():
        inner = f"{path}/{name}".lstrip("/")
        is_link = not isinstance(item.get(name, getlink=True), h5py.HardLink)
        yield from [Addition(inner)] if is_link else _additions(item[name], inner, inventory)


def _before_inventories(item: Any, path: str) -> str | None:
    if path == fmt.FIELDS:
        return "axes units" if hdf5.text(item.attrs.get("axes")) == fmt.FIELDS_AXES else None
    if path == "tables":
        return "" if fmt.TABLE_INDEX in item.file else None
    if re.fullmatch(r"sweep/axis_\d+/[^/]+", path):
        return "units position" if "position" in item.attrs else None
    return next((names for pattern, names in _OURS.items() if re.fullmatch(pattern, path)), None)


def copy_additions(additions: list[Addition], source: Path, target: h5py.File) -> list[Addition]:
    """Return those that could not be copied as they are."""
    left = []
    with hdf5.reading(source) as file:
        for each in additions:
            try:
                _copy(each, file, target)
            except _FAULTS:
                left.append(each)
    return left


def _copy(addition: Addition, source: h5py.File, target: h5py.File) -> None:
    path, name = f"/{addition.path}", addition.attribute
    if name is not None:
        if name in target[path].attrs:
            raise ValueError("the newer format has its own of that name")
        attribute = source[path].attrs.get_id(name)
        _require_no_reference(attribute)
        target[path].attrs.create(name, source[path].attrs[name], dtype=attribute.dtype)
    elif not isinstance(link := source.get(path, getlink=True), h5py.HardLink):
        target[path] = link
    else:
        items = [source[path]]
        if isinstance(source[path], h5py.Group):
            source[path].visititems(lambda _, item: items.append(item))
        for item in items:
            for typed in [*map(item.attrs.get_id, item.attrs), *([item.id] if isinstance(item, h5py.Dataset) else [])]:
                _require_no_reference(typed)
        source.copy(path, hdf5.group(target, addition.path.rpartition("/")[0]))


def _require_no_reference(typed: Any) -> None:
    if typed.get_type().detect_class(h5py.h5t.REFERENCE):
        raise ValueError("a reference would point nowhere in another file")
