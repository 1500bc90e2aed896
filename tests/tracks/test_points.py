from dataclasses import fields, replace

import numpy as np

from streamseg.tracks.points import COLUMNS, END, POINT, Points


def described(batch):
    texts = [
        [batch.text(name, row) for name in ("track", "class_code", "entry")]
        for row in range(len(batch))
    ]
    return list(zip(texts, batch.t.tolist(), batch.column("kind").tolist(), strict=True))


def test_every_column_is_in_the_table_that_slicing_and_joining_go_by():
    listed = {*COLUMNS, *(column.names for column in COLUMNS.values() if column.names)}
    assert listed == {field.name for field in fields(Points)}


def test_joined_batches_fill_in_the_columns_that_some_lack():
    bare = Points.from_arrays(["a", "b"], [0, 1], [0, 0], [0, 0])
    full = replace(
        Points.from_arrays(["b", "c"], [2, 3], [0, 0], [0, 0], ["car", "bus"]),
        kind=np.array([POINT, END]),
        entry_ids=[b"1-0"],
        entry=np.array([0, 0]),
    )
    joined = Points.joined([bare, full])
    assert described(joined) == [
        (["a", "", b""], 0, POINT),
        (["b", "", b""], 1, POINT),
        (["b", "car", b"1-0"], 2, POINT),
        (["c", "bus", b"1-0"], 3, END),
    ]
    assert Points.joined([bare, bare]).class_code is None

    last = joined.take(slice(3, None)).compact()
    assert described(last) == described(joined)[3:]
    assert (last.ids, last.classes, last.entry_ids) == (["c"], ["bus"], [b"1-0"])
    assert not np.shares_memory(last.t, joined.t)
