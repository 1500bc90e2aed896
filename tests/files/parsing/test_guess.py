import numpy as np
import polars as pl
import pytest

from tests.support.crowd import crowd

LAYOUTS = [
    "frame,id,x,y",
    "id,frame,x,y",
    "t,id,x,y",
    "x,y,frame,id",
    "frame,id,x,zero,y",
    "row,id,frame,x,y",
    "frame,word,id,x,y",
    "frame,id,left,top,width,height",
    "id,left,top,right,bottom,frame",
]


def hint(files, table):
    line = files.refusal(table.write_csv(include_header=False), fps=8)
    return line.partition("give --columns ")[2].partition(" ")[0]


@pytest.mark.parametrize("order", [("id", "frame"), ("frame", "id")])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_hint_gives_the_true_columns(files, layout, order):
    names = layout.split(",")
    table = crowd(seed=len(layout)).sort(order).with_row_index("row").select(names)
    expected = ["_" if name in ("zero", "row", "word") else name for name in names]
    assert hint(files, table) == ",".join(expected)


def test_named_ids_and_dates(files):
    moment = pl.from_epoch(pl.col("frame") + 1_741_986_307)
    table = crowd().select(moment, pl.format("p{}", "id"), "x", "y")
    assert hint(files, table) == "t,id,x,y"


def test_noise_gets_no_guess(files):
    noise = pl.DataFrame(np.random.default_rng(0).integers(0, 50, (400, 4)))
    assert "do not look like tracks" in files.refusal(noise.write_csv(include_header=False))


def test_numbers_as_a_spreadsheet_writes_them(files):
    rows = crowd().select("frame", "id", pl.col("x") + 1000, "y").iter_rows()
    lines = (f"{frame};{track};{x:_.2f};{y}\n" for frame, track, x, y in rows)
    content = "".join(lines).replace("_", "\xa0").replace(".", ",")
    assert files.refusal(content, fps=8).endswith("--columns frame,id,x,y")
