import io
from datetime import UTC, date, datetime, time, timedelta

import polars as pl
import pytest

MOMENT = datetime(2025, 3, 1, 9, 0, 0, 100_000, UTC)


def parquet(**columns):
    pl.DataFrame({"id": [7], "x": [1.5], "y": [2]} | columns).write_parquet(data := io.BytesIO())
    return data.getvalue()


@pytest.mark.parametrize(
    ("columns", "seconds"),
    [
        ({"t": [0.1]}, 0.1),
        ({"t": ["0,1"]}, 0.1),
        ({"t": [1740819600100]}, MOMENT.timestamp()),
        ({"t": pl.Series([MOMENT]).dt.convert_time_zone("Asia/Tokyo")}, MOMENT.timestamp()),
        ({"t": pl.Series([MOMENT.replace(tzinfo=None)], dtype=pl.Datetime("ns"))}, 1740819600.1),
        ({"t": [timedelta(seconds=90.5)]}, 90.5),
        ({"date": [date(2025, 3, 1)], "time": [time(9, 0, 0, 100_000)]}, MOMENT.timestamp()),
    ],
)
def test_types_of_time(files, columns, seconds):
    assert files.rows(parquet(**columns)) == [("7", seconds, 1.5, 2)]


@pytest.mark.parametrize("dtype", [pl.Float64, pl.UInt64, pl.String, pl.Categorical])
def test_types_of_id(files, dtype):
    ids = pl.Series(["7"]).cast(dtype)
    assert files.read(parquet(id=ids, t=[0])).points.ids == ["7"]


@pytest.mark.parametrize(
    "box", [{"box": [{"x1": 0, "y1": 0, "x2": 4, "y2": 8}]}, {"xyxy": [[0, 0, 4, 8]]}]
)
def test_nested_boxes(files, box):
    assert files.rows(parquet(t=[0], **box), columns="x=_") == [("7", 0, 2, 8)]


def test_a_column_of_the_wrong_type(files):
    assert "the column 'x' holds Boolean values" in files.refusal(parquet(t=[0], x=[True]))
