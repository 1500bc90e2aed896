"""The two properties that crash recovery rests on, and that state stays bounded."""

import json
import math
import tracemalloc
from collections import Counter, defaultdict
from dataclasses import replace
from itertools import pairwise

import msgpack
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamseg.errors import StreamsegError
from streamseg.inference import snapshot
from streamseg.inference.decoding.segmenter import CLOSED
from streamseg.inference.engine import Engine
from streamseg.inference.ingest import batches
from streamseg.inference.options import Options
from streamseg.kernels.prefetching import CROWD
from streamseg.model.file import load_model
from streamseg.model.names import renamed
from streamseg.tracks.points import Batch
from streamseg_trainer.simulation.concourse import simulate_concourse
from streamseg_trainer.simulation.tracker import tracked
from tests.support.needs import ROOT
from tests.support.walking import batch_of, end, field, merged, rows_of, run, tick, walk

CLEAN = rows_of(simulate_concourse(50, seed=5, fps=3, crowd=8, turning=0.6).points)
TRACKED = tracked(simulate_concourse(80, seed=6, fps=3, crowd=14).points).points
TRACKED = replace(TRACKED, classes=["0", "1", "2"], class_code=TRACKED.track % 3)
SAMPLES = ROOT / "tests" / "samples"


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
    monkeypatch.setattr(batches, "ROWS_AT_ONCE", 37)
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
        engine.push(Batch.of(replace(feed, ids=ids, t=feed.t + 200 * lap)))
        sizes.append((len(engine.save()), len(engine._state.pipeline.tracks)))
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


def test_state_that_is_damaged_newer_or_for_another_model_is_refused(model):
    engine = Engine(model, Options())
    engine.push(batch_of(CLEAN[:200]))
    data = engine.save()
    flipped = (data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :] for at in (900, len(data) // 2))
    for damaged in (b"", data[:-9], *flipped):
        with pytest.raises(StreamsegError, match="damaged"):
            Engine.restore(damaged, model)
    with pytest.raises(StreamsegError, match="upgrade"):
        Engine.restore(msgpack.packb({"format_version": 99}), model)
    with pytest.raises(StreamsegError, match=f"needs model {model.id}"):
        Engine.restore(data, renamed(model, {"0": "other"}))


def carried_on(version):
    sample = json.loads((SAMPLES / f"engine-state-{version}.json").read_text())
    model = load_model(SAMPLES / f"model-{version}.json")
    engine = Engine.restore((SAMPLES / f"engine-state-{version}.msgpack").read_bytes(), model)
    return sample, merged(engine.push(batch_of(sample["rows"])), engine.finish())


def test_the_open_tracks_of_format_1_become_trips():
    _, output = carried_on(1)
    starts = {trip["parts"][0]["track"]: trip["t_start"] for trip in output.trips}
    assert starts == {"back": 36.0, "on": 30.0}  # it holds nothing of a segment that has closed
    assert all(trip["origin"] is None for trip in output.trips)


def test_the_trips_of_format_2_carry_on():
    sample, output = carried_on(2)
    found = [{name: trip[name] for name in sample["trips"][0]} for trip in output.trips]
    assert found == sample["trips"] and [len(trip["parts"]) for trip in found] == [1, 2]
    assert output.counts[-1]["flows"] == sample["last_flows"]


@pytest.mark.parametrize("version", range(1, snapshot.FORMAT_VERSION + 1))
def test_state_of_every_format_carries_on(version):
    sample, output = carried_on(version)
    assert [[s[name] for name in sample["fields"]] for s in output.segments] == sample["segments"]
    assert output.counts[-1]["labels"] == sample["last_counts"]
    assert field(output.rejected, "reason") == ["future"]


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
        outputs.append(engine.push(Batch.of(TRACKED.take(slice(start, stop)))))
        if breaks.get(stop):
            engine = Engine.restore(engine.save(), model)
    expected = merged(whole.push(Batch.of(TRACKED)), whole.finish())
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
    assert len(segments) == 100 and peak_bytes < 100 * 2000 * CLOSED.itemsize / 10


def test_the_ids_and_parts_of_finished_trips_are_forgotten(model):
    engine, points = Engine(model, Options()), simulate_concourse(40, seed=2, fps=2, crowd=8).points
    sizes = []
    for lap in range(60):
        rows = [(f"{lap} {track}", t + 100 * lap, x, y) for track, t, x, y in rows_of(points)]
        trips = engine.push(batch_of(rows)).then(engine.finish()).trips
        assert {part["track"].split()[0] for trip in trips for part in trip["parts"]} == {str(lap)}
        sizes.append(len(engine._state.trips.chains.parts.tracks))
    assert max(sizes) < 30 * sizes[0] and any(b < a for a, b in pairwise(sizes))


def test_in_a_crowd_that_is_prefetched_each_has_the_segments_of_one_alone(model):
    def outlines(segments):
        return Counter((s["agent"], s["t_start"], s["t_end"], s["points"]) for s in segments)

    alone, people = walk("", "street", "platforms", fps=2), CROWD + 100
    rows = [(str(person), *row[1:]) for row in alone for person in range(people)]
    expected = run(model, [("a", *row[1:]) for row in alone]).segments
    assert expected and outlines(run(model, rows).segments) == outlines(expected * people)
