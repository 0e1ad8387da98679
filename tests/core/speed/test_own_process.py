import subprocess
import sys

PROGRAM = """
import gc, sys
from sondebook.core.speed.own_process import tune_process

tune_process()
import numba, numpy, scipy.linalg, xarray

xarray.Dataset({"x": ("time", [1.0])})["x"].to_numpy()
assert not {"dask.array", "pint", "numpy.f2py.f2py2e"} & set(sys.modules)

import dask.array, pint

numpy.testing.assert_equal(xarray.DataArray(dask.array.ones(3)).sum().to_numpy(), 3)
kept = [[] for _ in range(10**6)]
assert gc.get_freeze_count() and gc.isenabled() and not gc.callbacks
"""


def test_idle_imports_are_spared_and_whoever_needs_them_still_gets_them():
    done = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
