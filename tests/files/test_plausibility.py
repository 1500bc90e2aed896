import polars as pl
import pytest

from tests.support.crowd import crowd

CROWD = crowd()


def notes(files, table=CROWD, **roles):
    columns = {name: pl.col(name) for name in ("id", "frame", "x", "y")} | roles
    return files.notes(table.select(**columns, other="y").write_csv(), fps=8)


@pytest.mark.parametrize("scale", [1e-3, 1, 1e3])
def test_true_tracks_get_no_warning_in_any_unit_or_order(files, scale):
    for table in (CROWD, CROWD.sort("frame"), CROWD.sample(fraction=1, shuffle=True, seed=0)):
        assert notes(files, table, x=pl.col("x") * scale, y=pl.col("y") * scale) == []


@pytest.mark.parametrize(
    ("roles", "doubt"),
    [
        ({"id": "frame", "frame": "id"}, "with the id and the time swapped"),
        ({"y": "zero"}, "every y is 0"),
        ({"y": "height"}, "y never changes along a track"),
        ({"x": "frame"}, "x only follows the time"),
        ({"id": pl.int_range(pl.len())}, "only one point"),
        ({"id": "zero"}, "two places in one frame"),
        ({"x": pl.col("x").shuffle(0), "y": pl.col("y").shuffle(1)}, "leap across the scene"),
    ],
)
def test_wrong_columns_get_a_warning(files, roles, doubt):
    assert doubt in notes(files, CROWD.sort("frame"), **roles)[0]


@pytest.mark.parametrize("lanes", [1, 3])
def test_straight_walks_get_no_warning_if_no_other_column_could_be_the_position(files, lanes):
    rows = [
        (walker, 60 * walker + step / 2, 75 * step, 400 + walker % lanes * 50, walker + 7)
        for walker in range(6)
        for step in range(18)
    ]
    table = pl.DataFrame(rows, ["id", "t", "x", "y", "badge"], orient="row")
    assert files.notes(table.write_csv()) == []


def test_a_size_taken_for_a_corner(files):
    table = CROWD.select("id", "t", "left", "top", right="width", bottom="height")
    assert "boxes end to the left" in files.notes(table.write_csv())[0]


def test_videos_that_were_joined_into_one_file(files):
    joined = pl.concat([CROWD.sort("frame"), crowd(seed=1, people=3).sort("frame")])
    assert "give them as separate files, with --consecutive" in notes(files, joined)[0]


@pytest.mark.parametrize("boxes", [1, 2])
def test_fast_vehicles_get_no_warning_even_with_a_box_for_the_rider(files, boxes):
    rows = [
        (
            boxes * car + box,
            20 * car + frame,
            300.0 * frame + 7 * car + box,
            car % 2 * 90 + frame % 2,
        )
        for car in range(20)
        for box in range(boxes)
        for frame in range(5)
    ]
    assert notes(files, pl.DataFrame(rows, ["id", "frame", "x", "y"], orient="row")) == []
