"""Runs the tests marked `mpi` under mpiexec, on each number of ranks that the arguments give."""

import subprocess
import sys

from tests.launching import Launch

if __name__ == "__main__":
    assert sys.argv[1:], "Give the numbers of ranks."
    for ranks in map(int, sys.argv[1:]):
        arguments = "--with-mpi", "-q", "-p", "no:cacheprovider", "tests/sweep/test_on_ranks.py"
        with Launch(*arguments, ranks=ranks, program=("-m", "pytest")) as tests:
            try:
                ended = tests.finish(limit=180)
            except subprocess.TimeoutExpired:
                sys.exit(f"The tests hung on {ranks} ranks.\n{tests.stderr}")
        if ended.returncode:
            sys.exit(ended.stdout + ended.stderr)
        print(f"On {ranks} ranks:\n{ended.stdout.splitlines()[-1]}")
