"""What linking gives, with a scale and no model."""

from collections import Counter, defaultdict
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from streamseg.errors import StreamsegError
from streamseg.inference.engine import Engine
from streamseg.inference.linking import pieces
from streamseg.inference.linking.params import LINK
from streamseg.inference.linking.pieces import PIECE_POINTS, Piece
from streamseg.inference.options import Options
from streamseg.kernels.structs import first_of
from streamseg.model.scale import Scale
from streamseg_trainer.simulation.concourse import simulate_concourse
from streamseg_trainer.simulation.tracker import tracked
from tests.support.walking import batch_of, in_time_order, merged, stand, walk

VIEW = Scale.of_view(1280, 720)
EAST = walk("a", "street", "platforms")


def passages_of(batch, scale=VIEW, **options):
    """Each as its list of pieces, after checking that those fit together."""
    engine, found = Engine(scale, Options(**options)), defaultdict(list)
    for piece in merged(engine.push(batch), engine.finish()).passages:
        found[piece.passage].append(piece)
    for own in found.values():
        assert [(piece.number, piece.is_last) for piece in own] == [
            (number, number == len(own) - 1) for number in range(len(own))
        ]
        assert all(first.path[-1] == second.path[0] for first, second in pairwise(own))
        assert all(np.all(np.diff(piece.path, axis=0)[:, 0] > 0) for piece in own)
    return list(found.values())


def distances_from(path, rows):
    """On the worse axis, of each row from where the path is at its time."""
    path, txy = np.array(path), np.array([row[-3:] for row in rows])
    there = np.column_stack([np.interp(txy[:, 0], path[:, 0], axis) for axis in path.T[1:]])
    return np.abs(there - txy[:, 1:]).max(axis=1)


@pytest.mark.parametrize("seed", range(20))
def test_a_path_passes_within_the_tolerance_of_every_sample_at_its_time(seed):
    random, piece = np.random.default_rng(seed), first_of(Piece.array(1))
    t = np.cumsum(random.uniform(0.2, 1, 60))
    xy = np.cumsum(np.cumsum(random.normal(0, 1, (60, 2)), axis=0), axis=0)
    first, *later = samples = np.column_stack([t, xy]).tolist()
    pieces.begin_path(piece, first)
    for sample in later:
        pieces.follow(piece, sample, 8.0)
    path = piece.path[: piece.length]
    assert distances_from(path, samples).max() <= 8 + 1e-9
    assert path[[0, -1]].tolist() == [first, later[-1]] and len(path) < len(samples) / 2


def test_a_walk_with_a_stop_takes_a_few_points_and_keeps_its_times():
    there = walk("a", "street", (640, 340))
    t, place = there[-1][1], there[-1][2:]
    rows = there + stand("a", place, t + 0.2, 10) + walk("a", place, "platforms", start_s=t + 10.2)
    ((piece,),) = passages_of(batch_of(rows))
    assert piece.path[0] + piece.path[-1] == pytest.approx(rows[0][1:] + rows[-1][1:], abs=0.2)
    assert len(piece.path) < 12 and distances_from(piece.path, rows).max() < 12


def test_a_broken_track_is_one_passage():
    rows = EAST[:60] + [("b", *row[1:]) for row in EAST[66:]]
    ((piece,),) = passages_of(batch_of(rows))
    assert [(part.track, part.t_start, part.t_end) for part in piece.parts] == [
        ("a", 0, pytest.approx(EAST[59][1])),
        ("b", pytest.approx(EAST[66][1]), pytest.approx(EAST[-1][1])),
    ]
    assert distances_from(piece.path, EAST).max() < 5


def test_a_long_stay_comes_in_pieces_while_it_lasts_and_each_has_its_own_classes():
    rows, engine = stand("a", (640, 340), 0, 600), Engine(VIEW, Options())
    is_late = np.array([row[1] >= 330 for row in rows], int)
    batch = replace(batch_of(rows), classes=["adult", "child"], class_code=is_late)
    assert len(engine.push(batch).passages) >= 9
    (own,) = passages_of(batch)
    assert max(piece.path[-1][0] - piece.path[0][0] for piece in own) <= LINK.longest_piece_s
    assert [list(piece.classes) for piece in (own[0], own[-1])] == [["adult"], ["child"]]
    assert sum((Counter(piece.classes) for piece in own), Counter()) == {
        "adult": 1650,
        "child": 1350,
    }


@pytest.mark.parametrize("wait_s", [10, 600])
def test_a_winding_way_comes_in_pieces_of_bounded_size(wait_s):
    t = np.arange(0, 200, 0.2)
    circling = [("a", s, 640 + 120 * np.cos(s / 3), 340 + 120 * np.sin(s / 3)) for s in t.tolist()]
    rows = [("b" if t > 21 else "a", t, x, y) for _, t, x, y in circling if not 20 < t <= 21]
    (own,) = passages_of(batch_of(rows), trip_wait_s=wait_s)
    assert max(len(piece.path) for piece in own) <= PIECE_POINTS
    assert (own[0].path[0][0], own[-1].path[-1][0]) == (0, t[-1])
    if wait_s == 10:  # else the pieces had to wait for a link, and were thinned
        assert distances_from([point for piece in own for point in piece.path], rows).max() < 12


def test_a_second_box_that_outlives_the_first_takes_over_even_after_minutes():
    t = np.arange(0, 200, 0.2).tolist()
    first = [("a", s, 100 + 5 * s, 340.0) for s in t if s < 150]
    second = [("b", s, 102 + 5 * s, 341.0) for s in t if s > 5]
    double, person = sorted(passages_of(batch_of(in_time_order(first, second))), key=len)
    assert (person[0].parts[0].track, person[-1].parts[-1].track) == ("a", "b")
    assert (person[0].path[0][0], person[-1].path[-1][0]) == (0, t[-1])
    assert all(piece.shadowed > 0.9 * piece.samples for piece in double)


@pytest.mark.parametrize("slow_s", [3, 5, 8])
@pytest.mark.parametrize("noise", [0, 2])
def test_someone_who_hurries_in_shuffles_along_and_hurries_out_is_never_two_at_once(slow_s, noise):
    t = np.arange(0, slow_s + 3, 0.2)
    x = np.interp(t, [0, 1.5, 1.5 + slow_s, 3 + slow_s], [300, 600, 700, 1000])
    jitter = np.random.default_rng(0).normal(0, noise, (len(t), 2))
    rows = [("a", s, e + dx, 340 + dy) for s, e, (dx, dy) in zip(t, x, jitter, strict=True)]
    spans = sorted((own[0].path[0][0], own[-1].path[-1][0]) for own in passages_of(batch_of(rows)))
    assert (spans[0][0], spans[-1][1]) == pytest.approx((0, t[-1]))
    assert all(first[1] < second[0] for first, second in pairwise(spans))


@pytest.mark.parametrize("unit", [1, 1 / 1280])
def test_the_view_s_size_is_enough_to_link_a_crowd_in_any_unit(unit):
    truth = simulate_concourse(200, seed=2, turning=0, whole_tracks=True)
    feed = tracked(truth.points).points
    scaled = replace(feed, x=feed.x * unit, y=feed.y * unit)
    found = passages_of(scaled, Scale.of_view(1280 * unit, 720 * unit))
    walked = [
        own for own in found if np.ptp([p for o in own for p in o.path], 0)[1:].max() > 100 * unit
    ]
    assert len(feed.ids) > 1.4 * len(truth.points.ids)
    assert len(walked) == pytest.approx(len(truth.points.ids), rel=0.08)


def test_a_passage_that_began_with_no_model_makes_a_whole_trip_once_there_is_one(model):
    rows = stand("a", EAST[0][2:], -100, 100) + EAST
    engine = Engine(VIEW, Options())
    assert engine.push(batch_of(rows[:-60])).passages
    assert [(track.track, track.label) for track in engine.live()] == [("a", "unknown")]
    engine.switch(model, Options())
    engine = Engine.restore(engine.save(), model)
    output = merged(engine.push(batch_of(rows[-60:])), engine.finish())
    (trip,) = output.trips
    assert trip["t_start"] == -100 and trip["origin_seen"] and trip["destination_seen"]
    assert sum(segment["points"] for segment in output.segments) == 60


@pytest.mark.parametrize("size", [(0, 720), (1280, -1), (float("nan"), 1), (float("inf"), 1)])
def test_an_impossible_view_is_refused(size):
    with pytest.raises(StreamsegError, match="must be positive"):
        Scale.of_view(*size)


@pytest.mark.parametrize("silent_s", [None, 20, 5000])
@pytest.mark.parametrize("later_s", [200, 86400])
def test_a_backlog_after_a_silence_gives_all_of_its_passages(model, feed, silent_s, later_s):
    engine = Engine(model, Options())
    first = engine.push(feed).then(engine.idle(silent_s) if silent_s else engine.finish())
    second = engine.push(replace(feed, t=feed.t + later_s)).then(engine.finish())
    assert len(second.trips) == pytest.approx(len(first.trips), abs=2)
