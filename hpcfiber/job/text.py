"""Text files as editors and spreadsheets save them."""

import codecs
import re
import stat
from pathlib import Path

from hpcfiber.formatting import byte_size
from hpcfiber.job.problems import BadValue, shown
from hpcfiber.nfs import refresh_name

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        refresh_name(path)  # an editor on another node may just have replaced it
        status = path.stat()
        is_too_large = stat.S_ISREG(status.st_mode) and status.st_size > limit
        if not is_too_large:
            with path.open("rb") as file:
                content = file.read(limit + 1 if not stat.S_ISREG(status.st_mode) else -1)
    except (OSError, ValueError) as error:
        hint = "" if str(path).isprintable() else " A backslash starts an escape in TOML: write paths with /."
        raise BadValue(f"cannot read {shown(str(path))}: {getattr(error, 'strerror', error)}.{hint}") from None
    if is_too_large or len(content) > limit:
        raise BadValue(f"{path} is larger than the limit of {byte_size(limit)}.")
    return content


def decode(content: bytes, may_be_padded: bool = False) -> str:
    """The text, with every line ending as \\n."""
    try:
        text = content.decode(_encoding(content))
    except UnicodeDecodeError:
        # The signs that bear on a value (µ, ², ·, no-break space) are the same in the Windows code pages that have
        # them, and any other letter in a unit is refused later. So the exact page does not matter.
        text = content.decode("cp1252", errors="replace")
    if may_be_padded and "\0" in text:  # instruments fill the fields of their headers with NUL; in a row it is damage
        text = re.sub(r"[^\r\n]+", lambda line: _unpadded(line[0]), text)
    if "\0" in text:
        raise BadValue("this is not a text file.")
    return re.sub(r"\r+\n|\r", "\n", text).replace("\ufeff", "").rstrip("\x1a")


def _unpadded(line: str) -> str:
    bare = line.replace("\0", "")
    is_header = re.match(r'[\s"#%\[]*[A-Za-z]', line) and bare.expandtabs().isprintable()
    return bare if is_header else line


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:200]
    if start.count(0) > len(start) // 4 and b"\0\0\0\0" not in start:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return "utf-8"
