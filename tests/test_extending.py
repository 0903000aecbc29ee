"""A geometry, a model of gain, a fiber model, a key and an element each take one file and one registration.

The files are in tests/extending. They would change the keys of every other test, so they get a process of their own.
"""

import subprocess
import sys

from tests.building import ROOT


def test_each_is_parsed_solved_swept_stored_and_resumed(tmp_path):
    command = ["-m", "pytest", "-q", "-p", "tests.extending", f"--basetemp={tmp_path}", "tests/extending/checks.py"]
    ended = subprocess.run([sys.executable, *command], cwd=ROOT, capture_output=True, text=True, timeout=300)
    assert ended.returncode == 0, ended.stdout + ended.stderr
