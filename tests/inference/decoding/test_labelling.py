"""What the default method makes of plain situations."""

import numpy as np
import pytest

import streamseg
from streamseg.inference.engine import Engine
from streamseg.inference.options import Options
from streamseg.tracks.schemas import as_dicts
from streamseg_trainer.simulation.concourse import GATES, ROUTES
from tests.support.walking import batch_of, field, run, stand, walk

CROSSING = (575, 355)  # where the routes from the street and from the tickets to the shops meet


def destination(model, segment):
    (agent,) = [agent for agent in model.agents if agent.number == segment["agent"]]
    assert agent.name == segment["label"]
    return min(GATES, key=lambda gate: np.hypot(*(agent.end.mean - GATES[gate])))


@pytest.mark.parametrize("fps", [1, 5, 30])
@pytest.mark.parametrize("route", ROUTES)
def test_a_direct_walk_is_one_segment_of_the_right_agent(model, route, fps):
    rows = walk("a", *route.split(">"), fps=fps)
    (segment,) = run(model, rows).segments
    assert destination(model, segment) == route.split(">")[1]
    assert (segment["t_start"], segment["t_end"]) == (rows[0][1], rows[-1][1])
    assert [segment["path"][0], segment["path"][-1]] == [[*rows[0][2:]], [*rows[-1][2:]]]
    assert 8 <= len(segment["path"]) <= 16
    assert segment["confidence"] > 0.5


def test_a_change_of_mind_is_cut_at_the_corner(model):
    first, second = run(model, walk("a", "street", (666, 348), "shops")).segments
    assert [destination(model, first), destination(model, second)] == ["platforms", "shops"]
    assert np.hypot(*np.subtract(first["path"][-1], (666, 348))) < 25
    assert field([first, second], "index") == [0, 1]
    assert field([first, second], "closed_by") == ["switch", "end"]
    assert field([first, second], "previous_label") == [None, first["label"]]


@pytest.mark.parametrize("jitter", [0.0, 1.0, 3.0])
def test_standing_for_twenty_seconds_is_a_segment_of_its_own(model, jitter):
    there = walk("a", "street", CROSSING)
    arrival_s = there[-1][1] + 0.2
    rows = there + stand("a", CROSSING, arrival_s, 20, jitter)
    rows += walk("a", CROSSING, "platforms", start_s=arrival_s + 20)
    before, standing, after = run(model, rows).segments
    assert (standing["label"], standing["agent"]) == ("stationary", None)
    assert standing["t_start"] == pytest.approx(arrival_s, abs=1.5)
    assert standing["t_end"] == pytest.approx(arrival_s + 20, abs=1.5)
    assert destination(model, before) == destination(model, after) == "platforms"


@pytest.mark.parametrize("seconds", [0.2, 1, 3, 60])
def test_a_static_detection_counts_toward_no_agent(model, seconds):
    output = run(model, stand("poster", GATES["street"], 0, seconds))
    assert field(output.segments, "agent") == [None]
    assert not any(output.counts[-1]["occurrence"])


def test_a_track_that_never_ends_is_cut_every_ten_minutes(model):
    segments = run(model, stand("poster", CROSSING, 0, 1900, fps=2)).segments
    assert field(segments, "closed_by") == ["limit", "limit", "limit", "end"]
    assert set(field(segments, "label")) == {"stationary"}
    assert segments[0]["t_end"] == pytest.approx(600, abs=2)


def test_movement_on_no_route_is_unknown_and_still_cut_where_it_turns(model):
    segments = run(model, walk("a", (1200, 80), (100, 100), (120, 650))).segments
    assert field(segments, "label") == ["unknown", "unknown"]
    assert np.hypot(*np.subtract(segments[0]["path"][-1], (100, 100))) < 25


@pytest.mark.parametrize("lag", [0, 1, 2, 8, 20])
def test_a_boundary_is_never_later_than_the_lag(model, lag):
    rows = walk("a", "street", (1000, 320), "street")
    first = run(model, rows, lag_steps=lag).segments[0]
    assert first["closed_by"] == "switch"
    assert first["t_closed"] - first["t_end"] == pytest.approx((lag + 1) * model.step_s, abs=0.3)


def test_open_tracks_show_their_provisional_label(model):
    engine, rows = Engine(model, Options()), walk("a", "metro", "taxis")[:80]
    engine.push(batch_of(rows))
    (track,) = as_dicts(engine.live())
    assert (track["track"], track["t"], track["x"], track["y"]) == rows[-1]
    assert destination(model, track) == "taxis"
    assert np.hypot(*np.subtract(track["trail"][-1], rows[-1][2:])) < 42 * model.step_s


def test_the_python_api_takes_columns_in_any_order_and_refuses_bad_points(model):
    rows = walk(7, "street", "platforms")
    assert streamseg.segment(model, *zip(*rows[::-1], strict=True)) == run(model, rows).segments
    with pytest.raises(streamseg.StreamsegError, match=r"x=nan .* is not finite"):
        streamseg.segment(model, *zip(*rows, (7, 99, np.nan, 0), strict=True))
