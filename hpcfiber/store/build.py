"""Which build of hpcfiber this is. It reads the whole source, so only rank 0 asks."""

import hashlib
import json
import re
from contextlib import suppress
from functools import cache
from pathlib import Path

from hpcfiber import __version__

_DIGITS = 12


@cache
def this_build() -> dict[str, str]:
    return build_of(Path(__file__).parent.parent)


def build_of(package: Path) -> dict[str, str]:
    """The digest is the same for a checkout and for a wheel made from it, and changes with every edit."""
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(package).as_posix() for path in package.rglob("*.py")):
        with suppress(OSError):  # such as an editor's lock, which is a link to nowhere
            digest.update(name.encode() + hashlib.sha256((package / name).read_bytes()).digest())
    build = {"hpcfiber": __version__, "source": digest.hexdigest()[:_DIGITS]}
    for find in (_checked_out, _installed):
        with suppress(OSError, ValueError, LookupError):
            return build | {"commit": bytes.fromhex(find(package.parent)).hex()[:_DIGITS]}
    return build


def _checked_out(root: Path) -> str:
    """From git's own files: starting a program is not safe under every MPI."""
    git = root / ".git"
    if git.is_file():  # a linked working tree
        git = root / git.read_text().removeprefix("gitdir:").strip()
    head = (git / "HEAD").read_text().split()[-1]
    if not head.startswith("refs/"):
        return head
    if (git / "commondir").exists():
        git /= (git / "commondir").read_text().strip()
    if (git / head).exists():
        return (git / head).read_text().split()[0]
    return re.findall(rf"^(\w+) {re.escape(head)}$", (git / "packed-refs").read_text(), re.MULTILINE)[0]


def _installed(root: Path) -> str:
    """What pip notes of a git URL."""
    noted = root / f"hpcfiber-{__version__}.dist-info" / "direct_url.json"
    return json.loads(noted.read_text())["vcs_info"]["commit_id"]
