"""The report's numbers. The page shows these very tables, and each is also a CSV file."""

from collections import Counter
from itertools import pairwise
from string import ascii_uppercase
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy.spatial import KDTree

from streamseg.arrays import Floats
from streamseg.files.spreadsheet import guard_text, marked_utf8
from streamseg.inference.counts.grid import cells_crossed

from . import trip_tables
from .outages import coverage
from .study import Study
from .timeline import Timeline

_SPOTS = 6
_SPOT_RADIUS = 0.05  # as a share of the scene's longer side
_SPOT_CANDIDATES = 2000


class Tables(NamedTuple):
    flows: pl.DataFrame
    classes: pl.DataFrame
    routes: pl.DataFrame
    traffic: pl.DataFrame
    transitions: pl.DataFrame
    changes: pl.DataFrame
    occurrence: pl.DataFrame
    stops: pl.DataFrame
    spots: pl.DataFrame
    convergence: pl.DataFrame


def tabulate(study: Study, timeline: Timeline, grid: int) -> Tables:
    stops = _stops(study)
    objective = pl.Series(study.model.training.objective, dtype=pl.Float64)
    return Tables(
        flows=trip_tables.flows(study),
        classes=trip_tables.classes(study),
        routes=_routes(study),
        traffic=_traffic(study, timeline),
        transitions=_transitions(study),
        changes=_changes(study),
        occurrence=_occurrence(study, grid),
        stops=stops,
        spots=_spots(stops),
        convergence=pl.DataFrame({"objective": objective}).with_row_index("iteration"),
    )


def csv_files(tables: Tables) -> dict[str, bytes]:
    """By file name. A spreadsheet that opens one neither runs nor changes any text in it."""
    guarded = pl.col(pl.String).map_elements(guard_text, pl.String)
    return {
        f"{name}.csv": marked_utf8(table.with_columns(guarded).write_csv())
        for name, table in tables._asdict().items()
    }


def normalise_transitions(transitions: Floats) -> Floats:
    """The paper's A': where an agent leads, given that it is left. All zero if it never is."""
    leaving = transitions - np.diag(np.diag(transitions))
    totals: Floats = leaving.sum(axis=1, keepdims=True)
    return leaving / np.where(totals > 0, totals, 1)


def _routes(study: Study) -> pl.DataFrame:
    """Every label: the routes, those with most segments first, then the other two."""
    labels = pl.DataFrame(
        [
            (agent.number, name, agent.weight, *agent.start.mean, *agent.end.mean)
            if agent
            else (None, name, *[None] * 5)
            for name, _, agent in study.labels.values()
        ],
        schema=["agent", "label", "weight", "start_x", "start_y", "end_x", "end_y"],
        orient="row",
    )
    seen = study.frame.group_by("label").agg(
        segments=pl.len(),
        points=pl.col("points").sum(),
        total_s=pl.col("duration_s").sum(),
        median_s=pl.col("duration_s").median(),
    )
    busiest = pl.when(pl.col("agent").is_not_null()).then("segments")
    return (
        labels.join(seen, on="label", how="left", maintain_order="left")
        .with_columns(pl.col("segments", "points", "total_s").fill_null(0))
        .sort(busiest, descending=True, nulls_last=True, maintain_order=True)
        .select("agent", *seen.columns, *labels.columns[2:])
        .join(trip_tables.by_route(study), on="label", maintain_order="left")
    )


def _traffic(study: Study, timeline: Timeline) -> pl.DataFrame:
    """A segment counts in the period that holds its middle, and a trip in that of its end."""
    edges = timeline.edges_s

    def counted(labels: pl.Series, times: pl.Series) -> Counter[tuple[int, str]]:
        periods = np.searchsorted(edges[1:-1], times.to_numpy(), side="right")
        return Counter(zip(periods.tolist(), labels, strict=True))

    segments = counted(study.frame["label"], (study.frame["t_start"] + study.frame["t_end"]) / 2)
    trips = counted(study.trip_frame["label"], study.trip_frame["t_end"])
    covered = coverage(edges, timeline.first_s, timeline.last_s, study.outages)
    table = pl.DataFrame(
        [
            (
                timeline.moment(start),
                start,
                end,
                name,
                segments[k, name],
                trips[k, name],
                covered[k],
            )
            for k, (start, end) in enumerate(pairwise(edges.tolist()))
            for name in study.labels
        ],
        schema=["period", "t_start", "t_end", "label", "segments", "trips", "coverage"],
        orient="row",
    )
    had_input = (pl.sum_horizontal("coverage", "segments", "trips") > 0).any().over("t_start")
    return table.with_columns(
        pl.when(had_input).then(pl.col("segments", "trips")), pl.col("coverage").round(4)
    )


def _transitions(study: Study) -> pl.DataFrame:
    """Every pair of labels. The model's probabilities exist between agents only."""
    padded = [
        np.pad(matrix, (0, len(study.labels) - len(matrix)), constant_values=np.nan).ravel()
        for matrix in (study.model.transitions, normalise_transitions(study.model.transitions))
    ]
    observed = Counter((segment["previous_label"], segment["label"]) for segment in study.segments)
    pairs = [(before, after) for before in study.labels for after in study.labels]
    return pl.DataFrame(pairs, schema=["from_label", "to_label"], orient="row").with_columns(
        probability=pl.Series(padded[0], nan_to_null=True),
        normalised=pl.Series(padded[1], nan_to_null=True),
        observed=pl.Series([observed[pair] for pair in pairs]),
    )


def _changes(study: Study) -> pl.DataFrame:
    """Every change of route on a trip."""
    rows = [
        (after["track"], after["t_start"], *after["path"][0], before["label"], after["label"])
        for before, after in study.doings.changes
    ]
    numbers = dict.fromkeys(("t", "x", "y"), pl.Float64)
    schema = {"track": pl.String, **numbers, "from_label": pl.String, "to_label": pl.String}
    return pl.DataFrame(rows, schema, orient="row").sort("t", "track")


def _occurrence(study: Study, grid: int) -> pl.DataFrame:
    """The cells of the daemon's counts, over the whole recording."""
    bounds = study.model.bounds
    crossings = {name: np.zeros(grid * grid, dtype=int) for name in study.labels}
    for segment in study.segments:
        crossings[segment["label"]][cells_crossed(segment["path"], bounds, grid)] += 1
    by_agent = np.array([crossings.pop(agent.name) for agent in study.model.agents])
    row, column = np.divmod(np.arange(grid * grid), grid)
    x = np.linspace(bounds.x_min, bounds.x_max, grid + 1)
    y = np.linspace(bounds.y_min, bounds.y_max, grid + 1)
    return pl.DataFrame(
        {"row": row, "column": column}
        | {"x_min": x[column], "y_min": y[row], "x_max": x[column + 1], "y_max": y[row + 1]}
        | {"agents": np.count_nonzero(by_agent, axis=0), "walks": by_agent.sum(axis=0)}
        | crossings
    )


def _stops(study: Study) -> pl.DataFrame:
    """Every stop on a trip, with the letter of its spot if that is one of the main ones."""
    rows = [
        (
            parts[0]["track"],
            parts[0]["t_start"],
            parts[-1]["t_end"],
            *np.median([xy for part in parts for xy in part["path"]], axis=0),
            sum(part["t_end"] - part["t_start"] for part in parts),
        )
        for parts in study.doings.stops
    ]
    numbers = dict.fromkeys(("t_start", "t_end", "x", "y", "duration_s"), pl.Float64)
    stops = pl.DataFrame(rows, {"track": pl.String, **numbers}, orient="row")
    stops = stops.sort("t_start", "track")
    bounds = study.model.bounds
    radius = _SPOT_RADIUS * max(bounds.x_max - bounds.x_min, bounds.y_max - bounds.y_min)
    xy, seconds = stops.select("x", "y").to_numpy(), stops["duration_s"].to_numpy()
    circles = KDTree(xy).query_ball_point(xy[:: len(xy) // _SPOT_CANDIDATES + 1], radius)
    spot = np.full(len(xy), "")
    for letter in ascii_uppercase[:_SPOTS]:
        unclaimed = spot == ""
        if whole := [rows for rows in circles if unclaimed[rows].all()]:
            spot[max(whole, key=lambda rows: seconds[rows].sum())] = letter
    return stops.with_columns(spot=pl.Series(spot, dtype=pl.String).replace("", None))


def _spots(stops: pl.DataFrame) -> pl.DataFrame:
    duration = pl.col("duration_s")
    return (
        stops.drop_nulls("spot")
        .group_by("spot")
        .agg(
            pl.col("x", "y").median(),
            stops=pl.len(),
            total_s=duration.sum(),
            median_s=duration.median(),
            longest_s=duration.max(),
        )
        .sort("spot")
    )
