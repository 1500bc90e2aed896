"""Putting the tables and figures into the page."""

from typing import Any

import numpy as np
import polars as pl
from jinja2 import Environment, PackageLoader, StrictUndefined

from streamseg.errors import StreamsegError
from streamseg.tracks.records import STATIONARY, UNKNOWN

from ..em.history import clusters_by_iteration
from . import charts, maps
from .canvas import Canvas, data_uri, figure_of, picture_uri
from .examples import choose_examples
from .overview import NAME_SIZE, STRONG_ROUTES, overview
from .study import Study
from .tables import Tables
from .timeline import Timeline, spell_duration
from .wording import WORDS, Objects, objects_of

_STRONG_TRANSITION = 0.2  # the paper's threshold
_COMMONEST_CHANGES = 8


def render_page(
    study: Study,
    tables: Tables,
    csv: dict[str, bytes],
    timeline: Timeline,
    canvas: Canvas,
    title: str,
    objects: Objects | None,
) -> str:
    templates = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"duration": spell_duration, "n": "{:,}".format, "percent": _percent}
    templates.globals["labels"] = study.labels
    return templates.get_template("report.html").render(
        title=title,
        words=WORDS[objects or objects_of(study.trip_frame["class"].drop_nulls())],
        model=study.model,
        misfit=study.misfit,
        timeline=timeline,
        tracks=len(study.visits),
        points=tables.routes["points"].sum(),
        trips=_trips(study, tables),
        routes=_routes(study, tables, canvas),
        traffic=_traffic(study, tables),
        occurrence=_occurrence(tables, canvas),
        changes=_changes(study, tables, canvas),
        standing=_standing(tables, canvas),
        standing_elsewhere_s=_standing_elsewhere_s(tables),
        unknown=_unknown(study, tables, canvas),
        examples=[(v, maps.visit_map(canvas, v)) for v in choose_examples(study.visits)],
        learning=_learning(study, tables, canvas),
        downloads={name: data_uri("text/csv", content) for name, content in csv.items()},
    )


def _trips(study: Study, tables: Tables) -> dict[str, Any]:
    gates = (*study.model.gate_names, UNKNOWN)
    known = tables.flows.filter(pl.col("origin", "destination") != UNKNOWN, pl.col("trips") > 0)
    inferred = [pl.col(e).is_not_null() & ~pl.col(f"{e}_seen") for e in ("origin", "destination")]
    return {
        "total": len(study.trips),
        "inferred": len(study.trip_frame.filter(pl.any_horizontal(inferred))),
        "gates": [*gates[:-1], "not known"],
        "flows": tables.flows["trips"].to_numpy().reshape(len(gates), -1),
        "busiest": known.sort("trips", descending=True, maintain_order=True).head(1).to_dicts(),
        "classes": tables.classes.rows(),
    }


def _by_trips(tables: Tables) -> pl.DataFrame:
    return tables.routes.drop_nulls("agent").sort("trips", descending=True, maintain_order=True)


def _routes(study: Study, tables: Tables, canvas: Canvas) -> dict[str, Any]:
    trips = dict(tables.routes.select("label", "trips").iter_rows())
    axes, names = overview(canvas, study.model, trips)
    width, height = 72 * figure_of(axes).get_size_inches()
    return {
        "rows": _by_trips(tables).to_dicts(),
        "unknown": tables.routes.filter(pl.col("trips") > 0, label=UNKNOWN).to_dicts(),
        "most": max(trips.values()),
        "has_speeds": tables.routes["speed_m_s"].is_not_null().any(),
        "map": picture_uri(axes),
        "aspect": width / height,
        "names": names,
        "name_size": 100 * NAME_SIZE / width,
        "strong": STRONG_ROUTES,
        "densities": {a.name: maps.route_map(canvas, study, a) for a in study.model.agents},
    }


def _traffic(study: Study, tables: Tables) -> dict[str, Any]:
    """A period with no input has no bar, and lies under its outage's band."""
    by_label = dict(tables.traffic.group_by("label").agg(pl.col("trips").fill_null(0)).iter_rows())
    total = [sum(period) for period in zip(*by_label.values(), strict=True)]
    names = [*_by_trips(tables)["label"], UNKNOWN]
    return {
        "rows": {name: by_label[name] for name in names if any(by_label[name])},
        "total": total,
        "peak": total.index(max(total)),
        "outages": study.outages.tolist(),
        "outage_s": np.diff(study.outages).sum(),
    }


def _occurrence(tables: Tables, canvas: Canvas) -> dict[str, Any]:
    cells = tables.occurrence
    return {
        "grid": cells["row"].n_unique(),
        "most_agents": cells["agents"].max(),
        "most_segments": cells["walks"].max(),
        "agents_map": maps.grid_map(canvas, cells, "agents", "OrRd", gamma=2.5),
        "segments_map": maps.grid_map(canvas, cells, "walks", "Blues", gamma=1),
    }


def _changes(study: Study, tables: Tables, canvas: Canvas) -> dict[str, Any]:
    between_agents = tables.transitions.drop_nulls("probability")
    seen = tables.changes.group_by("from_label", "to_label", maintain_order=True).len("observed")
    commonest = seen.sort("observed", descending=True, maintain_order=True)
    strong = between_agents.filter(pl.col("normalised") > _STRONG_TRANSITION)
    return {
        "total": len(tables.changes),
        "trips": study.doings.changed_trips,
        "commonest": commonest.head(_COMMONEST_CHANGES).to_dicts(),
        "map": maps.changes_map(canvas, study),
        "threshold": _STRONG_TRANSITION,
        "strong": strong.sort("normalised", descending=True, maintain_order=True).to_dicts(),
        "graph": charts.transition_graph(study.model, strong),
        "pairs": between_agents.to_dicts(),
    }


def _standing(tables: Tables, canvas: Canvas) -> dict[str, Any] | None:
    if tables.stops.is_empty():
        return None
    return {
        "stops": len(tables.stops),
        "median_s": tables.stops["duration_s"].median(),
        "total_s": tables.stops["duration_s"].sum(),
        "spots": tables.spots.to_dicts(),
        "map": maps.standing_map(canvas, tables),
        "lengths": charts.stop_lengths(tables.stops),
    }


def _standing_elsewhere_s(tables: Tables) -> int:
    """On tracks that are part of no trip."""
    total_s = tables.routes.filter(label=STATIONARY)["total_s"].sum()
    return round(float(total_s) - float(tables.stops["duration_s"].sum()))


def _unknown(study: Study, tables: Tables, canvas: Canvas) -> dict[str, Any] | None:
    row = tables.routes.row(by_predicate=pl.col("label") == UNKNOWN, named=True)
    if not row["segments"]:
        return None
    return row | {
        "density_map": maps.unknown_density_map(canvas, study),
        "paths_map": maps.unknown_paths_map(canvas, study),
    }


def _learning(study: Study, tables: Tables, canvas: Canvas) -> dict[str, Any]:
    model = study.model
    # Otherwise EM itself found the routes: by the paper's methods, or for want of whole trips.
    sorted_first = model.method == "default" and all(agent.course for agent in model.agents)
    return {
        "trips_map": maps.trips_map(canvas, study) if sorted_first else None,
        "clusters": [] if sorted_first else _clusters(study, canvas),
        "beliefs_map": maps.beliefs_map(canvas, model),
        "iterations": len(tables.convergence) - 1,
        "convergence": charts.convergence_curve(tables.convergence),
    }


def _clusters(study: Study, canvas: Canvas) -> list[dict[str, Any]]:
    try:
        history = clusters_by_iteration(study.model, study.points)
    except StreamsegError:  # nobody in the recording moves
        return []
    return [
        {
            "iteration": iteration,
            "settled": np.mean([a[1] == b[1] for a, b in zip(walks, history[-1][1], strict=True)]),
            "map": maps.clusters_map(canvas, study.model, walks),
        }
        for iteration, walks in history
    ]


def _percent(part: float, whole: float = 1) -> str:
    share = part / whole if whole else 0
    return "<0.1%" if 0 < share < 0.001 else f"{share:.{1 if 0 < share < 0.1 else 0}%}"
