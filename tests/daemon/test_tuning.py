import subprocess
import sys

import pytest

SCRIPT = """
import numpy
from threadpoolctl import threadpool_info, threadpool_limits
from streamseg.daemon.tuning import tune_process

def threads():
    return max((p["num_threads"] for p in threadpool_info() if p["user_api"] == "blas"), default=0)

threadpool_limits(2, "blas")
before = threads()
tune_process()
print(before, threads())
"""


def test_a_worker_multiplies_matrices_in_its_own_thread():
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, check=True)
    before, after = map(int, done.stdout.split())
    if not before:
        pytest.skip("this numpy's BLAS has no pool that can be limited")
    assert (before, after) == (2, 1)
