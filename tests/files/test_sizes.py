import bz2
import gzip
import json
import lzma

import polars as pl
import pytest

from streamseg.files import sizes
from streamseg.files.table import MOST_KEYS
from tests.support.track_files import CSV, ROWS


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_only_a_small_file_may_expand_hugely(files, monkeypatch, pack):
    monkeypatch.setattr(sizes, "ANY_EXPANSION_BYTES", 200_000)
    padded = CSV.encode().ljust(200_000)
    assert files.rows(pack(padded)) == ROWS
    assert "unpacks to over 200 times its size" in files.refusal(pack(padded + b" "))


def test_a_huge_expansion_is_refused_before_its_end(files):
    damaged_later = gzip.compress(bytes(2**20)) * 40 + b"damage"
    assert "unpacks to over" in files.refusal(damaged_later)


def test_a_file_must_fit_in_memory(files, monkeypatch):
    monkeypatch.setattr(sizes, "memory_bytes", lambda: 10 * 1000)
    for pack in (bytes, gzip.compress):
        assert files.rows(pack(CSV.encode().ljust(1000))) == ROWS
        assert "split it" in files.refusal(pack(CSV.encode().ljust(1001)))


def test_short_rows_and_parquet_are_judged_by_their_number(files, monkeypatch):
    monkeypatch.setattr(sizes, "memory_bytes", lambda: 250 * 1000)
    assert len(files.rows("id,t,x,y\n" + "1,0,1,1\n" * 999)) == 999
    assert "over 1,000 rows" in files.refusal("id,t,x,y\n" + "1,0,1,1\n" * 1000)
    path = files.folder / "a.parquet"
    rows = pl.select(id=pl.repeat(1, 1001), t=0, x=1, y=1)
    rows.head(1000).write_parquet(path)
    assert len(files.rows(path)) == 1000
    rows.write_parquet(path)
    assert "over 1,000 rows" in files.refusal(path)


def test_the_number_of_keys_is_bounded(files):
    point = {"id": 1, "t": 0, "at": {}, "x": 1, "y": 1} | {f"k{n}": 0 for n in range(MOST_KEYS - 4)}
    assert files.rows(json.dumps(point)) == [("1", 0, 1, 1)]
    assert "over 2,000 different keys" in files.refusal(json.dumps(point | {"more": 0}))
