import math
from collections import Counter
from dataclasses import replace
from datetime import UTC
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
import pytest
from scipy.stats import multivariate_normal

from streamseg.inference.offline import segment_points
from streamseg.inference.options import Options
from streamseg.model.types import Bounds, Gaussian
from streamseg.tracks.points import Points
from streamseg_trainer.report.canvas import density
from streamseg_trainer.report.marks import ellipse
from streamseg_trainer.report.study import Study
from streamseg_trainer.report.tables import normalise_transitions, tabulate
from streamseg_trainer.report.timeline import Timeline, spell_duration
from streamseg_trainer.simulation.concourse import GATES
from tests.support.walking import field, in_time_order, points_of, stand, walk


def tables_of(model, points, options):
    output = segment_points(model, points, options)
    timeline = Timeline(points.t.min(), points.t.max(), UTC)
    return output, tabulate(
        Study(model, points, output.segments, output.trips), timeline, options.grid
    )


def test_the_numbers_equal_the_engines_counts(model, feed):
    output, tables = tables_of(model, feed, Options(windows_s=(3600,), grid=7))
    counts, walked = output.counts[-1], tables.routes.filter(pl.col("segments") > 0)

    assert dict(walked.select("label", "segments").iter_rows()) == counts["labels"]
    assert tables.routes["points"].sum() == len(feed)
    assert tables.occurrence["agents"].to_list() == counts["occurrence"]
    assert tables.occurrence["stationary"].to_list() == counts["cells"]["stationary"]
    for before, after, *_, observed in tables.transitions.iter_rows():
        assert observed == counts["transitions"].get(before, {}).get(after, 0)
    middles = [((s["t_start"] + s["t_end"]) / 2, s["label"]) for s in output.segments]
    in_period = Counter((t // 2 * 2, label) for t, label in middles)
    ended = Counter((trip["t_end"] // 2 * 2, trip["label"]) for trip in output.trips)
    for _, t_start, _, label, segments, trips, _ in tables.traffic.iter_rows():
        assert (segments, trips) == (in_period[t_start, label], ended[t_start, label])
    assert tables.flows.filter(pl.col("trips") > 0).sort("origin", "destination").rows() == [
        (origin, *cell) for origin, row in counts["flows"].items() for cell in row.items()
    ]
    assert {k: n for k, n in tables.routes.select("label", "trips").rows() if n} == counts["trips"]


def test_routes_get_their_time_and_speed_and_trips_their_class(model):
    rows = [
        (name, 100 * k + step * seconds / 100, x, y, kind)
        for k, (name, seconds, kind) in enumerate(
            [("a", 20, "bike"), ("b", 30, "person"), ("c", 32, "person")]
        )
        for step, (x, y) in enumerate(np.linspace(GATES["street"], GATES["platforms"], 101))
    ]
    in_metres = replace(model, ground=np.diag([1 / 32, 1 / 32, 1]))

    _, tables = tables_of(in_metres, Points.from_arrays(*zip(*rows, strict=True)), Options())

    route = tables.routes.row(by_predicate=pl.col("trips") == 3, named=True)
    assert route["label"] == f"{route['origin']} to {route['destination']}"
    assert route["travel_s"] == pytest.approx(30)
    metres = math.dist(GATES["street"], GATES["platforms"]) / 32
    assert route["speed_m_s"] == pytest.approx(metres / 30, rel=0.03)
    assert tables.classes.rows() == [("person", 2), ("bike", 1)]


@pytest.mark.parametrize(("every_s", "outage_s"), [(600, 7200), (10, 400)])
def test_an_outage_is_blank_and_a_quiet_spell_is_not(model, every_s, outage_s):
    way = np.linspace(GATES["street"], GATES["platforms"], 30)
    starts_s = [k * every_s + outage_s * (k >= 100) for k in range(200)]
    rows = [(str(t), t + step, x, y) for t in starts_s for step, (x, y) in enumerate(way)]
    off_s, on_s = starts_s[99] + 29, starts_s[100]

    _, tables = tables_of(
        model, Points.from_arrays(*zip(*rows, strict=True)).in_time_order(), Options(windows_s=())
    )

    traffic = tables.traffic
    within = (traffic["t_start"] > off_s) & (traffic["t_end"] <= on_s)
    assert within.any() and traffic["trips"].sum() == 200
    for blank in (
        traffic["trips"].is_null(),
        traffic["segments"].is_null(),
        traffic["coverage"] == 0,
    ):
        assert blank.to_list() == within.to_list()
    covered_s = traffic.filter(label="unknown").select(
        (pl.col("t_end") - pl.col("t_start")) * pl.col("coverage")
    )
    assert covered_s.sum().item() == pytest.approx(starts_s[-1] + 29 - (on_s - off_s), abs=1)


def test_a_very_long_stop_is_one_stop_and_places_rank_by_time(model):
    stays = {"a": (1500, 300), "b": (40, 900), "c": (60, 910)}  # seconds, x
    rows = stand("poster", (600, 100), 0, 300)  # which makes no trip
    for number, (name, (seconds, x)) in enumerate(stays.items()):
        rows += walk(name, "street", (x, 300), start_s=2000 * number)
        rows += stand(name, (x, 300), rows[-1][1] + 0.2, seconds)
        rows += walk(name, (x, 300), "platforms", start_s=rows[-1][1] + 0.2)

    _, tables = tables_of(model, points_of(in_time_order(rows)), Options(windows_s=()))

    assert tables.spots.select("spot", "stops").rows() == [("A", 1), ("B", 2)]
    assert tables.spots["x"].to_list() == pytest.approx([300, 905], abs=3)
    assert tables.spots["total_s"].to_list() == pytest.approx([1500, 100], abs=5)


def test_stops_and_changes_of_route_are_those_of_the_trips(model, feed):
    output, tables = tables_of(model, feed, Options(windows_s=()))
    stops, stopped_s, changes = (
        sum(field(output.trips, name)) for name in ("stops", "stopped_s", "route_changes")
    )
    assert len(tables.stops) == stops > 0
    assert tables.stops["duration_s"].sum() == pytest.approx(stopped_s, rel=0.01)
    assert len(tables.changes) == changes > 0


def test_normalised_transitions_leave_out_staying():
    transitions = np.array([[0.9, 0.08, 0.02], [0, 1, 0], [0.25, 0.25, 0.5]])
    expected = np.array([[0, 0.8, 0.2], [0, 0, 0], [0.5, 0.5, 0]])
    assert normalise_transitions(transitions) == pytest.approx(expected)


def test_density_is_a_sum_of_gaussians():
    xy = 2.0 * np.random.default_rng(0).integers((50, 25), (190, 95), (40, 2)) + 1  # cell centres
    found = density(xy, Bounds(0, 0, 480, 240), bandwidth=0.05)
    centres = np.dstack(np.meshgrid(np.arange(1, 480, 2), np.arange(1, 240, 2)))
    exact = sum(multivariate_normal(point, 24**2).pdf(centres) for point in xy)
    assert np.abs(found - exact / exact.max()).max() < 1e-3


def test_an_ellipse_is_one_standard_deviation_out():
    belief = Gaussian(np.array([5.0, -2.0]), np.array([[4.0, 1.5], [1.5, 1.0]]))
    offsets = ellipse(belief) - belief.mean
    assert (offsets @ np.linalg.inv(belief.covariance) * offsets).sum(axis=1) == pytest.approx(1)


def test_periods_are_round_on_the_local_clock():
    first_s = 1767225600 + 600  # 2026-01-01 00:10 UTC, which is 05:40 in India
    timeline = Timeline(first_s, first_s + 40 * 3600, ZoneInfo("Asia/Kolkata"))
    assert [timeline.moment(t) for t in timeline.edges_s[:2]] == ["01 Jan 05:00", "01 Jan 06:00"]
    assert timeline.span() == "01 Jan 2026, 05:40 to 02 Jan 2026, 21:40 IST"


@pytest.mark.parametrize(("first_s", "last_s"), [(7, 7), (-90.5, 10), (0, 1.8e9), (1e12, 2e12)])
def test_a_few_periods_cover_any_recording(first_s, last_s):
    timeline = Timeline(first_s, last_s, UTC)
    assert timeline.edges_s[0] <= first_s <= last_s < timeline.edges_s[-1]
    assert len(timeline.edges_s) <= 63
    assert 1 <= len(timeline.ticks) <= 9


def test_durations_are_spelt_in_two_units_at_most():
    spelt = [spell_duration(seconds) for seconds in (0.44, 59.7, 200, 7230, 90000)]
    assert spelt == ["0.4 s", "1 min", "3 min 20 s", "2 h", "1 d 1 h"]
