import subprocess
import sys

KERNEL = """
from streamseg.kernels.jit import kernel
from .rules import limits

@kernel
def limit():
    return limits.LIMIT
"""
RUN = "from scene.sums import limit; print(limit(), sum(limit.stats.cache_hits.values()))"


def test_a_cached_kernel_follows_the_constants_that_it_imports_and_nothing_else(tmp_path):
    def write(name, text):
        (tmp_path / "scene" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "scene" / name).write_text(text)

    def value_and_cache_hits():
        shown = subprocess.check_output([sys.executable, "-B", "-c", RUN], cwd=tmp_path)
        return [int(word) for word in shown.split()]

    write("sums.py", KERNEL)
    write("rules/limits.py", "from scene.units.metric import SIZE\nLIMIT = 2 * SIZE")
    write("units/metric.py", "SIZE = 1")
    assert value_and_cache_hits() == [2, 0]
    write("units/unused.py", "SIZE = 7")
    assert value_and_cache_hits() == [2, 1]
    write("units/metric.py", "SIZE = 5")
    assert value_and_cache_hits() == [10, 0]
