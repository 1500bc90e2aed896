"""The two properties that crash recovery rests on, and that state stays bounded."""

import gc
import math
import tracemalloc
from collections import Counter, defaultdict
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamseg.errors import StreamsegError
from streamseg.inference.decoding.decoder import Closed
from streamseg.inference.engine import Engine
from streamseg.inference.ingest import slots
from streamseg.inference.ingest.clock import check_times
from streamseg.inference.options import Options
from streamseg.model.names import renamed
from streamseg.model.scale import Scale
from streamseg_trainer.simulation.concourse import simulate_concourse
from streamseg_trainer.simulation.tracker import tracked
from tests.support.walking import batch_of, end, field, merged, rows_of, run, tick, walk

CLEAN = rows_of(simulate_concourse(50, seed=5, fps=3, crowd=8, turning=0.6).points)
TRACKED = tracked(simulate_concourse(80, seed=6, fps=3, crowd=14).points).points
TRACKED = replace(TRACKED, classes=["0", "1", "2"], class_code=TRACKED.track % 3)


def spoiled(seed, shifts_s=(-300, -20, -9, -2, 4, 30, 2000)):
    """The clean feed with every kind of fault mixed in."""
    random, rows, shift_s = np.random.default_rng(seed), [], 0.0
    for track, t, x, y in CLEAN:
        if random.random() < 0.002:
            shift_s += random.choice(shifts_s)
        t += shift_s
        faults = [
            [],
            [(track, t, x, y)] * 2,
            [(track, t, x, y), (track, t, x + 1, y)],
            [(track, t - random.exponential(2), x, y)],
            [(track, t * 1000 + 1e6, x, y)],
            [(track, t, 1280 - x, 720 - y)],
            [(track, t, math.nan, y)],
            [(random.choice(["-1", "1", "2"]), t, x, y)],
            [end(track)],
            [tick(t + random.exponential(1))],
        ]
        rows += (
            faults[random.integers(len(faults))] if random.random() < 0.05 else [(track, t, x, y)]
        )
    return rows


@given(
    seed=st.integers(0, 1000),
    breaks=st.dictionaries(st.integers(0, len(CLEAN)), st.booleans(), max_size=25),
    lag=st.sampled_from([0, 1, 3, 8, 40]),
    method=st.sampled_from(["default", "paper"]),
)
def test_any_batching_and_restoring_give_the_same_output(model, seed, breaks, lag, method):
    model, rows = _as_method(model, method), spoiled(seed)
    options = {"lag_steps": lag, "max_tracks": 12, "windows_s": (10, 60)}
    engine, outputs = Engine(model, Options(**options)), []
    for start, stop in pairwise([0, *sorted(breaks), len(rows) + len(CLEAN)]):
        outputs.append(engine.push(batch_of(rows[start:stop], start)))
        if breaks.get(stop):
            engine = Engine.restore(engine.save(), model)
    assert merged(*outputs, engine.finish()) == run(model, rows, **options)


def _as_method(model, method, made={}):  # noqa: B006 (hashing a model anew each time is slow)
    return made.setdefault((model.id, method), replace(model, method=method))


def test_row_by_row_and_in_slices_equal_one_batch(model, monkeypatch):
    rows, engine = spoiled(3), Engine(model, Options())
    whole = run(model, rows)
    outputs = [engine.push(batch_of([row], k)) for k, row in enumerate(rows)]
    assert merged(*outputs, engine.finish()) == whole
    monkeypatch.setattr(slots, "ROWS_AT_ONCE", 37)
    assert run(model, rows) == whole


@pytest.mark.parametrize("seed", range(10))
def test_a_tracks_segments_follow_each_other_and_have_distinct_ids(model, seed):
    segments = run(model, spoiled(seed, shifts_s=(4, 30, 2000))).segments
    assert len(set(field(segments, "segment_id"))) == len(segments)
    by_track = defaultdict(list)
    for segment in segments:
        assert segment["t_start"] <= segment["t_end"] <= segment["t_closed"]
        assert 0 <= segment["confidence"] <= 1
        by_track[segment["track"]].append(segment)
    for before, after in (pair for track in by_track.values() for pair in pairwise(track)):
        if after["index"]:
            assert (after["index"], after["previous_label"]) == (
                before["index"] + 1,
                before["label"],
            )
            assert before["t_end"] <= after["t_start"]


def test_state_does_not_grow_with_the_feed(model, feed):
    engine, sizes = Engine(model, Options(windows_s=(60,))), []
    for lap in range(6):
        ids = [f"{lap}:{name}" for name in feed.ids]
        engine.push(replace(feed, ids=ids, t=feed.t + 200 * lap))
        sizes.append((len(engine.save()), len(engine._state.tracker.tracks)))
    assert sizes[-1] == pytest.approx(sizes[1], rel=0.02)


def test_a_track_carries_on_under_a_new_model_and_options(model):
    rows, engine = walk("a", "street", "platforms"), Engine(model, Options())
    (label,) = field(run(model, rows).segments, "label")
    newer = renamed(model, {label: "to the trains"})
    before = merged(engine.push(batch_of(rows[:70])), engine.switch(newer, Options(lag_steps=4)))
    engine = Engine.restore(engine.save(), newer)
    after = merged(engine.push(batch_of(rows[70:])), engine.finish())
    fields = "model", "closed_by", "index", "points", "label", "previous_label"
    assert [[s[name] for name in fields] for s in before.segments + after.segments] == [
        [model.id, "model", 0, 70, label, None],
        [newer.id, "end", 1, len(rows) - 70, "to the trains", label],
    ]
    assert after.counts[-1]["labels"] == {label: 1, "to the trains": 1}


@pytest.mark.parametrize(
    "options",
    [{"lag_steps": -1}, {"gap_s": 0}, {"gap_s": math.nan}, {"windows_s": (7,)}, {"grid": 0}],
)
def test_impossible_options_are_refused(options):
    with pytest.raises(StreamsegError, match="must be"):
        Options(**options)


@given(breaks=st.dictionaries(st.integers(0, 3000), st.booleans(), max_size=12))
def test_trips_behind_a_faulty_tracker_do_not_depend_on_batching(model, breaks):
    engine, outputs, whole = Engine(model, Options()), [], Engine(model, Options())
    for start, stop in pairwise([0, *sorted(breaks), len(TRACKED)]):
        outputs.append(engine.push(TRACKED.take(slice(start, stop))))
        if breaks.get(stop):
            engine = Engine.restore(engine.save(), model)
    expected = merged(whole.push(TRACKED), whole.finish())
    assert merged(*outputs, engine.finish()) == expected
    assert {"0", "1"} <= set(field(expected.trips, "class"))
    assert any(len(trip["parts"]) > 1 for trip in expected.trips)


def test_a_long_lag_needs_no_buffer_of_tracks_times_lag(model):
    engine, ids = Engine(model, Options(lag_steps=2000)), [str(k) for k in range(100)]
    for t in range(3):
        engine.push(batch_of([(name, t, 100.0 + 40 * t, 5.0 * int(name)) for name in ids]))
    tracemalloc.start()
    segments = engine.finish().segments
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(segments) == 100 and peak_bytes < 100 * 2000 * Closed.dtype.itemsize / 10


def test_the_ids_and_parts_of_finished_trips_are_forgotten(model):
    engine, points = Engine(model, Options()), simulate_concourse(40, seed=2, fps=2, crowd=8).points
    sizes = []
    for lap in range(8):
        rows = [(f"{lap} {track}", t + 100 * lap, x, y) for track, t, x, y in rows_of(points)]
        trips = engine.push(batch_of(rows)).trips
        laps = {int(part["track"].split()[0]) for trip in trips for part in trip["parts"]}
        assert laps and laps <= {lap - 1, lap}
        parts, counter = engine._state.linker.parts, engine._state.trips
        kept = parts.tracks, parts.earlier, counter.summaries, counter.unclaimed.by_track
        sizes.append(sum(map(len, kept)))
    assert 0 < sizes[-1] == sizes[1]


def test_in_a_crowd_each_has_the_segments_of_one_alone(model):
    def outlines(segments):
        return Counter((s["agent"], s["t_start"], s["t_end"], s["points"]) for s in segments)

    alone, people = walk("", "street", "platforms", fps=2), 3000
    rows = [(str(person), *row[1:]) for row in alone for person in range(people)]
    expected = run(model, [("a", *row[1:]) for row in alone]).segments
    assert expected and outlines(run(model, rows).segments) == outlines(expected * people)


@given(seed=st.integers(0, 1000), breaks=st.sets(st.integers(0, len(CLEAN)), max_size=8))
def test_with_no_model_any_batching_and_restoring_give_the_same_passages(seed, breaks):
    rows, scale = spoiled(seed), Scale.of_view(1280, 720)
    engine, outputs, whole = Engine(scale, Options()), [], Engine(scale, Options())
    for start, stop in pairwise([0, *sorted(breaks), len(rows) + len(CLEAN)]):
        outputs.append(engine.push(batch_of(rows[start:stop], start)))
        engine = Engine.restore(engine.save(), None)
    expected = merged(whole.push(batch_of(rows)), whole.finish())
    assert merged(*outputs, engine.finish()) == expected
    assert expected.passages and not (expected.segments or expected.trips or expected.counts)


def test_columns_of_any_type_give_the_same_output_and_compile_nothing_new(model):
    def signatures():
        kernels = (each for each in gc.get_objects() if type(each) is type(check_times))
        return {each.__qualname__: len(each.signatures) for each in kernels}

    rows = [("a", t, 60 + 42 * t, 360) for t in range(28)]
    expected, plain = run(model, rows), batch_of(rows)
    frozen = plain.y.copy()
    frozen.flags.writeable = False
    odd = replace(plain, t=plain.t.astype(int), x=plain.x.astype("f4").repeat(2)[::2], y=frozen)
    Engine.restore(Engine(model, Options()).save(), model).live()
    before, engine = signatures(), Engine(model, Options(gap_s=None, trip_wait_s=10))
    first = engine.push(odd.take(slice(9)))
    engine = Engine.restore(engine.save(), model)
    assert engine.live()
    assert merged(first, engine.push(odd.take(slice(9, None))), engine.finish()) == expected
    assert expected.trips and signatures() == before


def test_engines_that_take_each_stage_in_turn_give_what_each_gives_alone(model):
    feeds = TRACKED, batch_of(CLEAN), batch_of(spoiled(1))
    works = {k: Engine(model, Options()).push_in_stages(feed) for k, feed in enumerate(feeds)}
    outputs, turns = {}, 0
    while works := {k: work for k, work in works.items() if k not in outputs}:
        turns += 1
        for k, work in works.items():
            try:
                next(work)
            except StopIteration as end:
                outputs[k] = end.value
    assert turns > 3 and all(output.trips and output.segments for output in outputs.values())
    assert outputs == {k: Engine(model, Options()).push(feed) for k, feed in enumerate(feeds)}
