from collections import Counter, defaultdict
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from streamseg.inference.counts.grid import cells_crossed
from streamseg.inference.counts.rolling import RollingCounts
from streamseg.inference.counts.table import MOST_LABELS
from streamseg.inference.counts.window import Period
from streamseg.inference.engine import Engine
from streamseg.inference.options import Options
from streamseg.model.types import Bounds
from streamseg.tracks.schemas import encode
from tests.support.walking import batch_of, field, merged, rows_of, run, tick, walk


def recount(record, segments):
    t, size = record["t"], record["grid"] ** 2
    labels, transitions = Counter(), defaultdict(Counter)
    cells, agents = defaultdict(lambda: [0] * size), [set() for _ in range(size)]
    for segment in segments:
        if t - record["window_s"] <= segment["t_closed"] < t:
            labels[segment["label"]] += 1
            if segment["previous_label"] is not None:
                transitions[segment["previous_label"]][segment["label"]] += 1
            for cell in cells_crossed(segment["path"], record["bounds"], record["grid"]):
                cells[segment["label"]][cell] += 1
                agents[cell] |= {segment["agent"]} - {None}
    occurrence = list(map(len, agents))
    return {"labels": labels, "cells": cells, "occurrence": occurrence, "transitions": transitions}


def assert_recounts(output):
    for record in output.counts:
        assert record == record | recount(record, output.segments)


def test_each_record_equals_a_recount(model, feed):
    output = run(model, rows_of(feed), windows_s=(10, 60), grid=7)
    assert_recounts(output)
    assert field(output.counts, "window_s") == [10, 60] * 24
    assert field(output.counts, "t")[::2] == list(range(5, 125, 5))
    assert output.counts[-1]["transitions"]


def test_trips_equal_a_recount_as_new_classes_turn_up(model, feed):
    kinds = ["", "zebra", "adult", "mule", "child"]
    by_age = np.argsort(np.argsort(np.unique(feed.track, return_index=True)[1]))
    codes = (by_age * len(kinds) // len(by_age))[feed.track]
    engine = Engine(model, Options(windows_s=(10, 60)))
    points = replace(feed, classes=kinds, class_code=codes)
    parts = [points.take(slice(k, k + 500)) for k in range(0, len(feed), 500)]
    output = merged(*(engine.push(part) for part in parts), engine.finish())
    for record in output.counts:
        t, flows = record["t"], defaultdict(Counter)
        trips = [trip for trip in output.trips if t - record["window_s"] <= trip["t_closed"] < t]
        for trip in trips:
            flows[trip["origin"] or "unknown"][trip["destination"] or "unknown"] += 1
        assert record["trips"] == Counter(field(trips, "label"))
        assert record["flows"] == flows
        assert record["classes"] == Counter(filter(None, field(trips, "class")))
    assert {kind for record in output.counts for kind in record["classes"]} == set(kinds[1:])


def test_the_counts_start_from_zero_once_they_would_hold_too_many_gates(model):
    counts = RollingCounts(Options(), model.bounds, "hall")
    for old_gates, fits in ((MOST_LABELS - len(model.gates), True), (MOST_LABELS, False)):
        kinds = (("a", f"old {k}", "old 0", "") for k in range(old_gates))
        counts.periods[0] = Period(trips=Counter(kinds))
        assert counts.use_model(model, model.gate_names) == fits


def test_counts_drain_in_a_silence_and_come_back_if_the_feed_was_only_delayed(model):
    engine = Engine(model, Options(windows_s=(60,)))
    engine.push(batch_of(walk("a", "street", "platforms")))
    silence = merged(*(engine.idle(silent_s) for silent_s in range(10, 300, 7)))
    assert_recounts(silence)
    assert field(silence.counts, "t") == list(range(30, 95, 5))
    assert all(field(silence.counts, "silent"))
    assert (silence.counts[-1]["labels"], engine.rolling()) == ({}, {60: ({}, {})})

    (record,) = engine.push(batch_of([tick(29.5), tick(31)])).counts
    assert (record["t"], record["silent"]) == (30, False)
    assert record["labels"] == {silence.segments[0]["label"]: 1}


def test_a_long_gap_makes_no_more_records_than_it_takes_to_drain(model):
    later = walk("b", "metro", "taxis", start_s=1e9)
    output = run(model, walk("a", "street", "platforms") + later, windows_s=(60,))
    assert_recounts(output)
    assert len(output.counts) < 30


@pytest.mark.parametrize("seed", range(20))
def test_a_path_crosses_the_cells_that_dense_points_along_it_fall_in(seed):
    path, bounds = np.random.default_rng(seed).uniform(0, 60, (4, 2)), Bounds(0, 0, 60, 60)
    dense = np.concatenate([np.linspace(a, b, 50_000) for a, b in pairwise(path)]) // 10
    assert cells_crossed(path, bounds, 6) == np.unique(dense @ (1, 6)).tolist()


def test_points_beyond_the_bounds_count_in_the_nearest_cell():
    assert cells_crossed([[-5, 99], [10, 10]], Bounds(0, 0, 10, 10), 2) == [2, 3]


def test_a_record_s_bytes_do_not_depend_on_whether_the_engine_was_restored(model, feed):
    first, later = feed.take(feed.t < 70), feed.take(feed.t >= 70)
    engine = Engine(model, Options(windows_s=(10, 60)))
    engine.push(first)
    restored = Engine.restore(engine.save(), model)
    assert encode(engine.push(later).new.counts) == encode(restored.push(later).new.counts)
