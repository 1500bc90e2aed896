"""From marks whose places on the ground are known to a homography from the picture to metres."""

import csv
import re
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy.optimize import least_squares

from streamseg.arrays import Floats
from streamseg.errors import StreamsegError
from streamseg.files.formats.delimited import unwrap_lines
from streamseg.files.options import ReadOptions
from streamseg.files.parsing.numbers import parse_numbers
from streamseg.files.text import clean_text
from streamseg.tracks.points import Points

COLUMNS = ("x", "y", "x_m", "y_m")
MOST_BYTES, MOST_MARKS = 2**20, 200


@dataclass(frozen=True)
class GroundParams:
    """Which marks are accepted for a homography to metres."""

    thinnest: float = 0.01
    """Marks' breadth as a share of their length. Thinner ones lie on a line, and fix no plane."""
    worst_miss: float = 0.03
    """Share of the marks' extent on the ground. A larger miss is a wrong row, not a rough click."""
    most_past_horizon: float = 0.01
    """Share of the tracks' points. False detections may lie in the sky, but people do not."""
    scene_quantiles: tuple[float, float] = (0.01, 0.99)
    """Quantiles of the tracks' points that bound the scene, so that wild ones do not."""
    extent_limits: tuple[float, float] = (0.02, 50)
    """Marks' extent over the scene's. Beyond these, the two are in different units."""
    fit_evaluations: int = 50
    """Evaluations in least squares, which starts from the linear fit and so needs few."""


GROUND = GroundParams()


class Marks(NamedTuple):
    """Spots on the floor: the line of each in its file, and its place in both coordinates."""

    lines: list[int]
    picture: Floats
    ground: Floats


def read_marks(path: Path, options: ReadOptions) -> Marks:
    """The marks in a table with the columns x, y, x_m and y_m, if they can fix a plane."""
    try:
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
        if len(data) > MOST_BYTES:
            raise StreamsegError("it is over 1 MB: give a table of a few marks, not the tracks")
        text = unwrap_lines(clean_text(data, options.encoding, [])).decode()
        marks = _marks(text.split("\n"), options.decimal)
        _check_spread(marks.picture, "in the picture")
        _check_spread(marks.ground, "on the ground")
    except OSError as error:
        raise StreamsegError(f"cannot read the ground {path}: {error.strerror}") from error
    except (StreamsegError, csv.Error) as error:
        raise StreamsegError(f"{path}: {error}") from error
    return marks


def fit_ground(marks: Marks, points: Points) -> tuple[Floats, str]:
    """The homography from the picture to metres, and a sentence for the user on how it fits.

    Its third row is positive within the scene. Raises StreamsegError if the marks contradict each
    other or the tracks' `points`.
    """
    matrix = _homography(marks.picture, marks.ground)
    misses = _misses(matrix, marks.picture, marks.ground)
    allowed = GROUND.worst_miss * np.linalg.norm(np.ptp(marks.ground, axis=0))
    if not misses.max() <= allowed:
        raise StreamsegError(
            f"the ground's marks fit no flat ground: one is missed by {misses.max():.2g} m; "
            f"check {_suspect(marks, allowed)}"
        )
    if (_lifted(marks.picture) @ matrix[2] <= 0).any():
        raise StreamsegError(
            "the ground's marks are in one order in the picture and another on the ground: "
            "check that no two rows have their metres swapped"
        )
    xy = np.column_stack([points.x, points.y])
    xy = xy[np.isfinite(xy).all(axis=1)]
    if len(xy):
        _check_scene(matrix, marks, xy)
    if len(misses) == len(COLUMNS):
        return matrix, "the ground has 4 marks, which always fit: a fifth would check them"
    return matrix, f"the ground fits its {len(misses)} marks to within {misses.max():.2f} m"


def length_m(path: Floats, matrix: Floats) -> float | None:
    """Of a path in the picture. None if it passes the horizon."""
    if (_lifted(path) @ matrix[2] <= 0).any():
        return None
    return float(np.linalg.norm(np.diff(_mapped(matrix, path), axis=0), axis=1).sum())


def _marks(lines: list[str], decimal: str | None) -> Marks:
    header, separator, names = _header(lines)
    rows = {}
    for number, line in enumerate(lines[header:], header + 1):
        cells = _cells(line, separator)
        if not any(cells) or cells[0].startswith("#") or list(map(_name, cells)) == names:
            continue
        if _name(cells[0]) in ("total", "sum"):
            continue
        if any(cells[len(names) :]):
            raise StreamsegError(f"line {number} has more fields than the header: check its commas")
        cells += [""] * len(names)
        rows[number] = [_without_unit(cells[names.index(name)], name) for name in COLUMNS]
    # The rest are notes, or a row of units.
    rows = {number: row for number, row in rows.items() if not set(row) <= {"", "-"}}
    if not len(COLUMNS) <= len(rows) <= MOST_MARKS:
        raise StreamsegError(f"it has {len(rows)} marks: give 4 to {MOST_MARKS}, one a row")
    texts = dict(zip(COLUMNS, map(pl.Series, zip(*rows.values(), strict=True)), strict=True))
    numbers = parse_numbers(texts, decimal, points_may_group=separator == ";").values
    table = pl.DataFrame(numbers).select(COLUMNS).to_numpy()
    for row, column in np.argwhere(~np.isfinite(table)).tolist():
        number = list(rows)[row]
        raise StreamsegError(
            f"line {number} has {rows[number][column][:40]!r} for {COLUMNS[column]}: give a number"
        )
    return Marks(list(rows), table[:, :2], table[:, 2:])


def _header(lines: list[str]) -> tuple[int, str, list[str]]:
    for number, line in enumerate(lines, 1):
        for separator in ",;\t| ":
            names = list(map(_name, _cells(line, separator)))
            if all(names.count(name) == 1 for name in COLUMNS):
                return number, separator, names
    raise StreamsegError(
        "it needs the columns x,y,x_m,y_m, once each: a mark in the tracks' units, and in metres"
    )


def _cells(line: str, separator: str) -> list[str]:
    line = " ".join(line.split()) if separator == " " else line
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _name(cell: str) -> str:
    """A header cell as a column's name: "X (m)" gives x_m, and "x [px]" gives x."""
    return "_".join(re.findall(r"[^\W_]+", cell.lower())).removesuffix("_px")


def _without_unit(cell: str, column: str) -> str:
    """The cell without its column's unit. Other units stay, so that feet are refused."""
    unit = "m|metres|meters" if column.endswith("_m") else "px|pixels"
    return re.sub(rf"(?i)(?<![a-z])[(\[]?(?:{unit})[)\]]?$", "", cell).strip()


def _check_spread(xy: Floats, where: str) -> None:
    """A homography needs four marks with no three on a line, so all but one must not be on one."""
    xy = np.unique(xy, axis=0)
    if len(xy) < len(COLUMNS) or any(map(_on_a_line, combinations(xy, len(xy) - 1))):
        raise StreamsegError(
            f"the marks lie on a line {where}, or all but one do: "
            "give four that are far apart, like the corners of a rectangle"
        )


def _on_a_line(xy: tuple[Floats, ...]) -> bool:
    length, breadth = np.linalg.svd(xy - np.mean(xy, axis=0), compute_uv=False)
    return bool(breadth < GROUND.thinnest * length)


def _check_scene(matrix: Floats, marks: Marks, xy: Floats) -> None:
    low, high = np.quantile(xy, GROUND.scene_quantiles, axis=0)
    ratio = np.ptp(marks.picture, axis=0).max() / max((high - low).max(), 1e-12)
    if not GROUND.extent_limits[0] < ratio < GROUND.extent_limits[1]:
        raise StreamsegError(
            "the ground's x and y are not in the tracks' units, in which the scene is "
            f"x {low[0]:g} to {high[0]:g}, y {low[1]:g} to {high[1]:g}: give them in those"
        )
    if (past := np.mean(_lifted(xy) @ matrix[2] <= 0)) > GROUND.most_past_horizon:
        raise StreamsegError(
            f"by the ground's marks, {past:.0%} of the tracks lie past the horizon: "
            "check them, and spread them over all of the floor that people use"
        )


def _suspect(marks: Marks, allowed: float) -> str:
    """What the user should check: the line without which the other marks fit, if there is one."""
    worst = []
    for left_out in range(len(marks.lines)):
        rest = [np.delete(xy, left_out, axis=0) for xy in (marks.picture, marks.ground)]
        worst.append(_misses(_homography(*rest), *rest).max())
    if len(worst) > len(COLUMNS) + 1 and min(worst) <= allowed:
        return f"line {marks.lines[int(np.argmin(worst))]}, since the others fit"
    return "each row, and that all marks are on the floor"


def _homography(picture: Floats, ground: Floats) -> Floats:
    """Hartley's normalised linear fit, refined to least squares in metres."""
    from_picture, from_ground = _normaliser(picture), _normaliser(ground)
    source, target = _lifted(picture) @ from_picture.T, _lifted(ground) @ from_ground.T
    zeros = np.zeros_like(source)
    equations = np.block(
        [[source, zeros, -target[:, :1] * source], [zeros, source, -target[:, 1:2] * source]]
    )
    linear = np.linalg.svd(equations)[2][-1]

    def residuals(entries: Floats) -> Floats:
        missed = _mapped(entries.reshape(3, 3), source[:, :2]) - target[:, :2]
        return np.append(missed, entries @ entries - 1)

    refined = least_squares(residuals, linear, max_nfev=GROUND.fit_evaluations).x.reshape(3, 3)
    # The marks' centre is the origin here, so this makes the third row positive around it.
    signed = refined * np.copysign(1, refined[2, 2])
    return np.asarray(np.linalg.inv(from_ground) @ signed @ from_picture)


def _normaliser(xy: Floats) -> Floats:
    (x, y), scale = xy.mean(axis=0), np.sqrt(xy.var(axis=0).mean())
    return np.asarray(np.array([[1, 0, -x], [0, 1, -y], [0, 0, scale]]) / scale)


def _lifted(xy: Floats) -> Floats:
    return np.column_stack([xy, np.ones(len(xy))])


def _mapped(matrix: Floats, xy: Floats) -> Floats:
    mapped = _lifted(xy) @ matrix.T
    return np.asarray(mapped[:, :2] / np.where(mapped[:, 2:] == 0, 1e-12, mapped[:, 2:]))


def _misses(matrix: Floats, picture: Floats, ground: Floats) -> Floats:
    return np.asarray(np.linalg.norm(_mapped(matrix, picture) - ground, axis=1))
