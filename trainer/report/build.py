"""From a recording's trips and segments to the report's files, and from a model to its map."""

from datetime import tzinfo
from pathlib import Path
from typing import NamedTuple

import matplotlib.style
import numpy as np
import polars as pl

from streamseg.arrays import Floats
from streamseg.errors import StreamsegError
from streamseg.inference.trips.atlas import THOUSANDTHS
from streamseg.model.places import NO_PLACES, Places
from streamseg.model.scaling import Scaling
from streamseg.model.types import EXAMPLE_POINTS, Bounds, Model

from .canvas import Canvas
from .marks import evenly
from .overview import overview, png_with_names
from .page import render_page
from .places import bounds_of, draw_axes
from .study import Study
from .tables import csv_files, tabulate
from .timeline import Timeline
from .wording import Objects

Box = tuple[float, float, float, float]


class Look(NamedTuple):
    title: str
    grid: int  # cells along each side of the occurrence map
    background: Path | None
    background_box: Box | None  # None: the background's pixels are the coordinates
    y_up: bool
    zone: tzinfo
    objects: Objects | None = None  # None: as the trips' classes say


class Report(NamedTuple):
    html: str
    csv: dict[str, bytes]  # by file name


@matplotlib.style.context("default")  # a user's matplotlibrc must not restyle the report
def build_report(study: Study, look: Look) -> Report:
    if not study.segments:
        raise StreamsegError(
            "none of the points could be used: check them with `streamseg convert`"
        )
    seen = np.column_stack([study.points.x, study.points.y])
    canvas = _canvas(study.model.bounds, seen, look.background, look.background_box, look.y_up)
    first_s, last_s = study.frame.select(pl.min("t_start"), pl.max("t_end")).row(0)
    timeline = Timeline(first_s, last_s, look.zone)
    tables = tabulate(study, timeline, look.grid)
    csv = csv_files(tables)
    return Report(render_page(study, tables, csv, timeline, canvas, look.title, look.objects), csv)


@matplotlib.style.context("default")
def build_map(
    model: Model | None,
    background: Path | None,
    box: Box | None,
    y_up: bool,
    places: Places = NO_PLACES,
) -> tuple[bytes, list[str]]:
    """A PNG of the places, gates and routes, and the names that no installed font can spell."""
    seen = np.zeros((0, 2))
    if model and model.examples is not None:
        examples = model.examples[:, 2:].reshape(-1, EXAMPLE_POINTS, 2) / THOUSANDTHS
        seen = Scaling.of(model.bounds).unscaled(np.reshape([*map(evenly, examples)], (-1, 2)))
    bounds = bounds_of(places, model.bounds if model else None)
    canvas = _canvas(bounds, seen, background, box, y_up)
    traffic = {agent.name: agent.weight for agent in model.agents} if model else {}
    axes, names = overview(canvas, model, traffic, places)
    draw_axes(axes)
    return png_with_names(axes, names)


def _canvas(
    bounds: Bounds, seen: Floats, picture: Path | None, box: Box | None, y_up: bool
) -> Canvas:
    if picture:
        return Canvas.of_picture(bounds, picture, Bounds(*box) if box else None, y_up)
    return Canvas.of_positions(bounds, seen, y_up)
