"""The compiler and the transforms take long to import, so only solving may."""

import json

import pytest

from tests.building import AUTOMATIC, ROOT, sweep
from tests.launching import launch

SCRIPT = """
import json, sys
import hpcfiber
from hpcfiber.cli.app import main

for job in sys.argv[2:]:
    hpcfiber.load_job(job).cases[0]
with hpcfiber.open_results(sys.argv[1]) as results:
    results[0].field, results[0].warnings, results.measure("energy")
sys.argv[1:] = "table", sys.argv[1]
try:
    main()
finally:
    print(json.dumps([name for name in sys.modules if name.startswith(("numba", "pyfftw", "hpcfiber.solver"))]))
"""


@pytest.mark.slow
def test_jobs_results_and_tables_need_nothing_of_the_solver(out):
    sweep(out, AUTOMATIC)
    jobs = (ROOT / "jobs" / f"{name}.toml" for name in ("tabulated-fiber", "rotation-laser", "shock"))
    *table, imported = launch(out, *jobs, program=("-c", SCRIPT)).stdout.splitlines()
    assert "energy" in table[0]
    assert json.loads(imported) == []
