import sys

import polars as pl


def test_polars_runs_on_its_build_for_processors_without_avx2():
    assert pl.Series([1, 2]).sum() == 3
    loaded = {name for name in sys.modules if name.endswith("._polars_runtime")}
    assert loaded == {"_polars_runtime_compat._polars_runtime"}
