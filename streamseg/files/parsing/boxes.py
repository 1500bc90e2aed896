"""Each row's point, and the box and confidence that go with it."""

from collections.abc import Iterator

import polars as pl

from streamseg.files.parsing.columns import CENTRE, POINT, Columns

_SLACK = 0.25  # of a box's size: how far from its anchor a point of that box may lie


def point_and_box(columns: Columns, anchor: str) -> Iterator[pl.Expr]:
    """x, y and any box columns of `Points`, from numbers in columns named by their roles."""
    shape, box = columns.shape, columns.box
    x, y = _point(shape, anchor)
    yield from (x.alias("x"), y.alias("y"))
    if "confidence" in columns.where:
        yield pl.when(pl.col("confidence").is_between(0, 1)).then("confidence")
    if not box:
        return
    width, height = _size(box)
    sound = (width > 0) & (height > 0) & width.is_finite() & height.is_finite()
    is_centre = pl.lit(anchor == "centre")
    if shape == POINT and box[0] != "width":
        # The box may be in other units than the point, as pixels are beside metres.
        middle_x, middle_y = _point(box, "centre")
        down = (y - middle_y) / height
        sound &= ((x - middle_x).abs() <= _SLACK * width) & down.is_between(-_SLACK, 0.5 + _SLACK)
        is_centre = down < 0.25
    yield pl.when(sound).then(width).alias("width")
    yield pl.when(sound).then(height).alias("height")
    yield (sound & is_centre).alias("is_centre")


def _point(shape: tuple[str, ...], anchor: str) -> tuple[pl.Expr, pl.Expr]:
    x, y, *rest = map(pl.col, shape)
    if shape in (POINT, CENTRE):
        return x, y
    if "cx" in shape:
        return x, y + rest[1] / 2 if anchor == "bottom" else y
    right, bottom = rest if "right" in shape else (x + rest[0], y + rest[1])
    return (x + right) / 2, (y + bottom) / 2 if anchor == "centre" else bottom


def _size(box: tuple[str, ...]) -> tuple[pl.Expr, pl.Expr]:
    if "right" in box:
        return pl.col("right") - pl.col("left"), pl.col("bottom") - pl.col("top")
    return pl.col("width"), pl.col("height")
