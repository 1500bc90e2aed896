"""`streamseg evaluate`"""

import json
import math
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from streamseg.cli.engine_options import track_options
from streamseg.cli.offline import run_and_warn
from streamseg.cli.option_groups import with_groups
from streamseg.cli.reading import load_tracks, with_read_options
from streamseg.files.options import ReadOptions
from streamseg.inference.options import Options

from ..evaluation.measures import MEASURES, TOLERANCE_S, spell

if TYPE_CHECKING:
    from streamseg.model.types import Model
    from streamseg.tracks.points import Points

    from ..evaluation.cases import Cases
    from ..evaluation.comparison import ScoreTable

_METHODS = {
    "model": "model",
    "rdp_best_f1": "RDP, best F1",
    "rdp_best_positional_error": "RDP, best position",
    "rdp_best_step_error": "RDP, best step",
    "never_cut": "never cut",
}


@with_read_options
@with_groups(options=track_options)
def evaluate(
    model_path: Annotated[Path, typer.Argument(metavar="MODEL", help="A model file.")],
    cases_path: Annotated[
        Path, typer.Argument(metavar="CASES", help="Tracks with each point's true route.")
    ],
    read: ReadOptions,
    options: Options,
    truth: Annotated[
        str, typer.Option(metavar="COLUMN", help="The column of true routes.")
    ] = "route",
    folds: Annotated[
        int | None,
        typer.Option(min=2, help="Cross-validate: retrain on CASES with the model's options."),
    ] = None,
    tolerance_s: Annotated[
        float, typer.Option("--tolerance", min=0, help="Seconds by which a cut may miss.")
    ] = TOLERANCE_S,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, not a table.")] = False,
) -> None:
    """Score a model against true routes: its trips if each track has one, else its segments."""
    from streamseg.model.file import load_model

    from ..evaluation.cases import Cases

    model = load_model(model_path)
    reading = load_tracks([cases_path], read, extra=truth, model_anchor=model.anchor)
    points, routes = reading.points, reading.extra or []
    route_of = None if folds else _one_route_each(points, routes)
    trip_scores = _score_trips(model, points, route_of, options) if route_of else None
    if route_of and trip_scores and not as_json:
        _print_trip_scores(len(route_of), trip_scores)
        return

    cases = _cases_with_a_route(points, routes) if route_of else Cases.of(points, routes)
    tables = _score_segments(model, cases, options, tolerance_s, folds)
    if as_json:
        head = {"model_id": model.id, "tracks": len(cases), "true_cuts": len(cases.true_cuts)}
        trips = {"trips": trip_scores} if trip_scores else {}
        print(json.dumps(head | {"tolerance_s": tolerance_s} | _as_json(tables) | trips, indent=2))
    else:
        _print_segment_scores(cases, tables)


def _one_route_each(points: "Points", routes: Sequence[str]) -> dict[str, str] | None:
    """The route of each id that has one. None if any track changes its route."""
    pairs = set(zip(points.track.tolist(), routes, strict=True))
    if len(pairs) > len({track for track, _ in pairs}):
        return None
    return {points.ids[track]: route for track, route in sorted(pairs) if route}


def _cases_with_a_route(points: "Points", routes: Sequence[str]) -> "Cases":
    import numpy as np

    from ..evaluation.cases import Cases

    truth = np.array(routes, object)
    return Cases.of(points.take(truth != ""), truth[truth != ""])


def _score_trips(
    model: "Model", points: "Points", route_of: dict[str, str], options: Options
) -> dict[str, float]:
    from ..evaluation.trip_scores import score_routes

    return score_routes(points, route_of, run_and_warn(model, points, options)[0].trips)._asdict()


def _score_segments(
    model: "Model", cases: "Cases", options: Options, tolerance_s: float, folds: int | None
) -> list["ScoreTable"]:
    """A table for each fold, or else one for the model as it is."""
    from ..evaluation.comparison import Fold, compare, cross_validate

    if folds is None:
        segments = run_and_warn(model, cases.feed(), options)[0].segments
        return [compare(Fold(cases, cases), segments, tolerance_s)]
    tables = []
    for table in cross_validate(model, cases, options, tolerance_s, folds):
        tables.append(table)
        print(f"fold {len(tables)} of {folds} done", file=sys.stderr)
    return tables


def _print_trip_scores(tracks: int, scores: dict[str, float]) -> None:
    print(f"{tracks:,} tracks, each a whole trip on one of {scores['true_routes']} true routes.\n")
    print(f"counted once and on the right route  {scores['counted_once_and_right']:.1%}")
    print(f"error in the routes' counts          {scores['count_error']:.1%}")
    print(f"normalised mutual information        {scores['nmi']:.3f}")
    print(f"routes used                          {scores['routes']}")


def _print_segment_scores(cases: "Cases", tables: list["ScoreTable"]) -> None:
    from ..evaluation.comparison import mean_and_spread

    print(f"{len(cases):,} tracks with {len(cases.true_cuts):,} changes of route.")
    if len(tables) > 1:
        print(f"Mean ± standard deviation over {len(tables)} folds, each held out in turn.\n")
    else:
        print("RDP's epsilon was chosen on these same tracks.\n")
    _print_table(*mean_and_spread(tables))


def _as_json(tables: list["ScoreTable"]) -> dict[str, object]:
    from ..evaluation.comparison import mean_and_spread

    means, spreads = map(_without_nan, mean_and_spread(tables))
    if len(tables) == 1:
        return {"scores": means}
    return {"scores": means, "spreads": spreads, "folds": list(map(_without_nan, tables))}


def _without_nan(table: "ScoreTable") -> dict[str, dict[str, float | None]]:
    return {
        method: {name: None if math.isnan(value) else value for name, value in measures.items()}
        for method, measures in table.items()
    }


def _print_table(means: "ScoreTable", spreads: "ScoreTable") -> None:
    def cell(method: str, measure: str) -> str:
        mean, spread = (table[method].get(measure, math.nan) for table in (means, spreads))
        return spell(measure, mean) + ("" if math.isnan(spread) else f" ± {spell(measure, spread)}")

    columns = MEASURES | {"epsilon": "epsilon"}
    rows = [["", *columns.values()]]
    rows += [[name, *(cell(method, c) for c in columns)] for method, name in _METHODS.items()]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for name, *cells in rows:
        print(name.ljust(widths[0]), *map(str.rjust, cells, widths[1:]), sep="  ")
