"""A cache that is read-only or full, and a temporary folder that is full."""

import errno
import os
from pathlib import Path

import pytest

from hpcfiber.solver.backend import cache
from tests.building import contents
from tests.launching import command, launch
from tests.process.uses import PLANNED
from tests.sweep.test_faults import in_namespace, needs_mounts


@pytest.fixture
def folders(tmp_path, monkeypatch):
    """The three places of the cache. Adding one to `read_only` or `full` makes it so."""

    class Folders:
        site, home, temporary = (tmp_path / name for name in ("site", "home", "temporary"))
        read_only, full = [], []

    def write_bytes(path, content, write=Path.write_bytes):
        if any(map(path.is_relative_to, Folders.full)):
            raise OSError(errno.EDQUOT, "Disk quota exceeded")
        return write(path, content)

    Folders.temporary.mkdir()
    for name, folder in (("HPCFIBER_CACHE_DIR", "site"), ("XDG_CACHE_HOME", "home"), ("TMPDIR", "temporary")):
        monkeypatch.setenv(name, str(tmp_path / folder))
    monkeypatch.setattr(os, "access", lambda path, _: not any(map(Path(path).is_relative_to, Folders.read_only)))
    monkeypatch.setattr(Path, "write_bytes", write_bytes)
    return Folders


def holders(folders, name):
    return [each for each in ("site", "home", "temporary") if list(getattr(folders, each).rglob(name))]


def test_read_only_folders_are_read_and_the_next_takes_what_is_missing(folders):
    for name, folder in (("a", folders.site), ("b", folders.home), ("c", folders.temporary)):
        cache.publish(name, name.encode())
        assert holders(folders, name) == [folder.name]
        folders.read_only.append(folder)
    folders.read_only.pop()
    assert [cache.fetch(name) for name in "abcd"] == [b"a", b"b", b"c", None]


def test_what_a_full_folder_cannot_take_is_kept_behind_it_until_it_has_room(folders):
    folders.full.append(folders.site)
    assert cache.publish("plan", b"first") == cache.publish("plan", b"second") == cache.fetch("plan") == b"first"
    assert holders(folders, "plan") == ["temporary"]
    folders.full.clear()
    assert cache.fetch("plan") == b"first"
    assert holders(folders, "plan") == ["site", "temporary"]


def test_with_no_room_anywhere_it_goes_on_and_says_so_once(folders, capsys):
    folders.full += [folders.site, folders.temporary]
    assert [cache.publish(name, b"plan") for name in "ab"] == [b"plan"] * 2
    assert capsys.readouterr().err.count("Set HPCFIBER_CACHE_DIR or TMPDIR") == 1


def test_another_users_folder_in_the_temporary_folder_is_not_read(folders, monkeypatch):
    folders.full.append(folders.site)
    cache.publish("plan", b"theirs")
    other = os.getuid() + 1
    (folders.temporary / f"hpcfiber-{os.getuid()}").rename(folders.temporary / f"hpcfiber-{other}")
    monkeypatch.setattr(os, "getuid", lambda: other)
    assert cache.fetch("plan") is None


@needs_mounts
@pytest.mark.launch
def test_a_read_only_cache_and_a_full_temporary_folder_give_the_same_bits(tmp_path, out, unbroken):
    expected = unbroken(PLANNED)
    (full := tmp_path / "full").mkdir()
    script = 'mount --bind -o ro "$0" "$0" && mount -t tmpfs -o size=4k none "$1" && echo > "$1/all" && shift && "$@"'
    root = cache.machine_folder().parent
    env = {"HPCFIBER_CACHE_DIR": str(root), "XDG_CACHE_HOME": str(full), "TMPDIR": str(full)}
    ended = launch(*command(out, PLANNED), wrapper=in_namespace(script, root, full), env=env)
    assert "cannot write" not in ended.stderr  # as it would be if kernels or plans had been made
    assert contents(out) == expected
