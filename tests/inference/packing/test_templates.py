import math
from itertools import pairwise

import msgpack
import numpy as np

from streamseg.inference.packing import templates as gaps
from streamseg.inference.packing.templates import PATH_POINTS, Template, as_map
from streamseg.inference.packing.words import words_of
from streamseg.tracks.packed import RUN_BYTES, unpacked

INNER = np.dtype([("length", np.int32), ("path", np.float64, (PATH_POINTS, 2))], align=True)
ROW = np.dtype(
    [("small", np.int32), ("large", np.int64), ("real", float), ("in", INNER)], align=True
)


def packed_words(values):
    return words_of(list(map(msgpack.packb, values)))


def written(piece, columns):
    rows = np.zeros(len(next(iter(columns.values()))), ROW)
    for name, values in columns.items():
        (rows["in"] if name in INNER.names else rows)[name] = values
    words = Template(ROW, [piece]).fill(rows, packed_words([""] * len(rows)))
    return unpacked(words.as_runs())


def test_numbers_of_every_size():
    sizes = [0, 127, 128, 2**16 - 1, 2**16, 2**31 - 1]
    assert written(gaps.number("small"), {"small": sizes}) == sizes
    assert written(gaps.number("large"), {"large": sizes}) == sizes
    sizes += [2**31, 2**32, 2**63 - 1, -1]
    assert written(gaps.long("large"), {"large": sizes}) == sizes


def test_a_real_is_exact_or_else_nil():
    reals = [0.0, -1.5, 5e-324, -1.7e308, *np.random.default_rng(0).normal(size=50).tolist()]
    found = written(gaps.real("real"), {"real": [*reals, math.nan, -math.nan, math.inf, -math.inf]})
    assert found == [*reals, None, None, None, None]


def test_choices():
    gap = gaps.one_of("small", ["é" * 500, 7, None], otherwise="none")
    assert written(gap, {"small": [2, 0, -1, 1]}) == [None, "é" * 500, "none", 7]


def test_paths_of_every_length():
    lengths = range(PATH_POINTS + 1)
    paths = np.random.default_rng(0).normal(0, 1e3, (len(lengths), PATH_POINTS, 2))
    found = written(gaps.path("in.path", "in.length"), {"length": lengths, "path": paths})
    assert found == [path[:length].tolist() for path, length in zip(paths, lengths, strict=True)]


def test_a_map_of_constants_and_given_words_of_any_length():
    firsts, seconds = ["", "a" * 70_000, "b"], [[1, 2], {"c": 3}, "d" * 300]
    template = Template(ROW, as_map({"a": gaps.given(1), "b": "same", "c": gaps.given(0)}))
    words = template.fill(np.zeros(3, ROW), packed_words(firsts), packed_words(seconds))
    assert unpacked(words.as_runs()) == [
        {"a": second, "b": "same", "c": first}
        for first, second in zip(firsts, seconds, strict=True)
    ]


def test_runs_are_short_and_hold_every_record_once():
    sizes = np.random.default_rng(0).choice(
        [0, 10, 5000, 2 * RUN_BYTES], 300, p=[0.3, 0.3, 0.38, 0.02]
    )
    texts = [str(k) + "x" * size for k, size in enumerate(sizes)]
    records = []
    for run in packed_words(texts).as_runs():
        edges = [0, *np.frombuffer(run.ends, "<i8")]
        assert edges[-2] < RUN_BYTES and edges[-1] == len(run.data)
        records += (msgpack.unpackb(run.data[start:stop]) for start, stop in pairwise(edges))
    assert records == texts
