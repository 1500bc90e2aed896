"""Feeds that misbehave, through a real daemon: the outcome, its metric, and the books."""

from collections import Counter
from dataclasses import replace

import msgpack
import pytest

from streamseg.inference.offline import segment_points
from streamseg.streams.codec.frames import MAX_ENTRY_BYTES, MAX_FRAME_POINTS
from streamseg.streams.server.connection import connect
from streamseg.streams.server.embedded import EmbeddedServer
from streamseg.streams.server.keys import CameraKeys
from streamseg.tracks.points import Points
from tests.support.cameras import (
    frame_entries,
    records,
    send,
    status,
    wait_until_consumed,
)
from tests.support.daemons import Daemon
from tests.support.feeds import deepstream
from tests.support.servers import wait_for


def walk(track="1", start_s=1000.0, x=100.0, y=390.0, points=60):
    return [
        {"id": track, "t": start_s + n / 5, "x": x + 8 * n, "y": y - 0.6 * n} for n in range(points)
    ]


def with_inserted(*entries):
    return [*walk()[:30], *entries, *walk()[30:]]


def changed(**fields):
    return walk()[30] | fields


def frame(size):
    content = {"t": 1006, "ids": list(range(100, 100 + size)), "x": [9] * size, "y": [9] * size}
    return {"frame": msgpack.packb(content)}


def swapped():
    entries = walk()
    entries[30], entries[31] = entries[31], entries[30]
    return entries


# name: entries, points rejected by reason, anomaly counted, and the sizes of the tracks that result
CASES = {
    "repeated": (with_inserted(walk()[29]), {"duplicate": 1}, None, [60]),
    "late": (with_inserted(changed(t=900)), {"late": 1}, None, [60]),
    "out of order": (swapped(), {}, "out_of_order", [60]),
    "nan and infinity": (
        with_inserted(changed(x="nan"), changed(y="inf"), changed(t="nan")),
        {"not_finite": 3},
        None,
        [60],
    ),
    "absurd": (with_inserted(changed(x=1e30)), {"out_of_range": 1}, None, [60]),
    "untracked": (
        with_inserted(*(changed(id=name) for name in (-1, "", 2**64 - 1))),
        {"untracked": 3},
        None,
        [60],
    ),
    "long id": (with_inserted(changed(id="x" * 257)), {"id_too_long": 1}, None, [60]),
    "reused id": (walk() + walk(start_s=1100, points=40), {}, None, [60, 40]),
    "jump": (walk() + walk(start_s=1012, x=1000, y=80, points=25), {}, "jump", [60, 25]),
    "stray": (with_inserted(changed(t=1005.9, x=1200, y=50)), {}, "stray", [61]),
    "milliseconds": (with_inserted(changed(t=1_006_000)), {"future": 1}, None, [60]),
    "clock restart": (walk() + walk(start_s=0, points=40), {}, "clock_restart", [60, 40]),
    "clock years ahead": (walk(start_s=4e9), {}, None, [60]),
    "malformed": (
        with_inserted(changed(x="left"), {"frame": b"\xdd\xff\xff\xff\xff"}, {"what": 1}),
        {"malformed": 1},
        None,
        [60],
    ),
    "large entry": (
        with_inserted(changed(pad="x" * MAX_ENTRY_BYTES)),
        {"too_large": 1},
        None,
        [60],
    ),
    "large frame": (
        with_inserted(frame(MAX_FRAME_POINTS + 1)),
        {"too_many_points": MAX_FRAME_POINTS + 1},
        None,
        [60],
    ),
}


@pytest.fixture(scope="module")
def served(tmp_path_factory, model_path):
    """One daemon, for a camera a test. The same track id is on all of them at once."""
    folder = tmp_path_factory.mktemp("feeds")
    with EmbeddedServer(0, folder) as server, connect(server.url) as client:
        options = ("--model", model_path, "--silence", 0.5, "--lease", 1, "--windows", 2)
        options += ("--counts-every", 1, "--max-tracks", 100)
        with Daemon(folder, "--redis", server.url, *options) as daemon:
            yield client, daemon.wait_until_ready()
            daemon.stop()


def send_and_fall_silent(served, camera, entries):
    client, daemon = served
    with client.pipeline() as together:
        for entry in entries:
            together.xadd(CameraKeys(camera).points, entry)
        together.execute()
    wait_until_consumed(client, camera)
    wait_for(lambda: float(client.hget(CameraKeys(camera).state, "silent_s")) > 0)
    written = status(client, camera)["segments"]
    wait_for(lambda: daemon.metric("segments_total", camera=camera) == written)
    wait_for(lambda: daemon.metric("active_tracks", camera=camera) == 0)
    return records(client, camera, "segments")


@pytest.mark.parametrize("camera", CASES)
def test_outcome(served, camera):
    (client, daemon), (entries, refused, anomaly, sizes) = served, CASES[camera]
    segments = send_and_fall_silent(served, camera, entries)

    tracks = []
    for segment in segments:
        tracks += [0] if segment["index"] == 0 else []
        tracks[-1] += segment["points"]
    assert tracks == sizes

    rejections, reasons = records(client, camera, "rejected"), Counter()
    sent = {entry[0].decode() for entry in client.xrange(CameraKeys(camera).points)}
    for rejection in rejections:
        reasons[rejection["reason"]] += rejection["points"]
        assert rejection["entry_id"] in sent
    assert reasons == refused

    totals = status(client, camera)
    assert (totals["accepted"], totals["rejected"]) == (sum(sizes), sum(refused.values()))
    assert daemon.metric("points_total", camera=camera) == sum(sizes)
    for reason, points in refused.items():
        assert daemon.metric("rejected_total", camera=camera, reason=reason) >= points
    assert daemon.metric("anomalies_total", camera=camera) == bool(anomaly)
    assert not anomaly or daemon.metric("anomalies_total", camera=camera, kind=anomaly) == 1


def test_the_limit_on_open_tracks(served):
    send_and_fall_silent(served, "crowd", [frame(130)])
    totals = status(served[0], "crowd")
    assert totals["accepted"] + totals["rejected"] == 130
    assert served[1].metric("rejected_total", camera="crowd", reason="too_many_tracks") == 30


def test_silence_closes_tracks_and_drains_the_counts(served):
    client, daemon = served
    segments = send_and_fall_silent(served, "silent", walk())
    assert segments[-1]["closed_by"] == "timeout"

    def totals():
        return [sum(counts["labels"].values()) for counts in records(client, "silent", "counts")]

    wait_for(lambda: max(totals()) > 0 == totals()[-1])
    wait_for(lambda: daemon.metric("rolling_segments", camera="silent") == 0)


def test_a_feed_at_another_resolution_is_reported(served, walks):
    client, daemon = served
    send(
        client,
        "4k",
        frame_entries(Points(walks.ids, walks.track, walks.t, walks.x * 3, walks.y * 3)),
    )
    assert "another resolution" in wait_for(lambda: status(client, "4k")["misfit"])
    assert daemon.metric("scene_misfit", camera="4k") == 1
    assert daemon.log.count("[4k] the points do not fit") == 1


def test_what_silence_closed_is_not_closed_again_after_a_crash(
    redis_url, client, start, drain, hall
):
    send(client, "hall", walk())
    daemon = start(redis_url, *hall, "--silence", 0.3, "--checkpoint", 3600)
    wait_for(lambda: status(client, "hall")["segments"], 200)
    send(client, "hall", walk(start_s=1012, x=580, y=354, points=20))
    wait_until_consumed(client, "hall")
    daemon.kill()
    drain(redis_url, *hall)
    segments = records(client, "hall", "segments")
    assert sum(segment["points"] for segment in segments) == 80
    assert len({segment["segment_id"] for segment in segments}) == len(segments)


def test_a_stop_within_the_gap_outlasts_the_silence(redis_url, client, start, hall):
    send(client, "hall", walk(points=30))
    start(redis_url, *hall, "--silence", 0.1, "--gap", 600)
    wait_until_consumed(client, "hall")
    for _ in range(4):  # silence is looked for at each renewal of the lease
        expiry_ms = client.pexpiretime(CameraKeys("hall").lease)
        wait_for(lambda at=expiry_ms: client.pexpiretime(CameraKeys("hall").lease) > at)
    assert records(client, "hall", "segments") == []


def test_two_sensors_are_counted_across_a_crash(redis_url, client, start, hall):
    def serve(sensors):
        send(client, "hall", [{"metadata": deepstream(s, 1, "7|1|2|3|4|P")} for s in sensors])
        daemon = start(redis_url, *hall, "--checkpoint", 3600)
        wait_until_consumed(client, "hall")
        return daemon

    daemon = serve("aabab")
    wait_for(lambda: daemon.metric("sensor_changes_total", camera="hall") == 3)
    assert daemon.log.count("the sensors 'a' and 'b'") == 1
    daemon.kill()
    daemon = serve("aa")
    wait_for(lambda: daemon.metric("sensor_changes_total", camera="hall") == 1)


def test_time_on_a_backlog_is_not_silence(redis_url, client, start, hall, model, walks, frames):
    """The backlog is old, and takes far longer to read than the silence allowed."""
    padding = [{"id": "nobody", "end": 1}] * 200
    entries = [entry for frame in frames for entry in (frame, *padding)]
    with client.pipeline(transaction=False) as pipeline:
        for number, entry in enumerate(entries, 1):
            pipeline.xadd(CameraKeys("hall").points, entry, f"{number}-0")
        pipeline.execute()
    start(redis_url, *hall, "--silence", 0.1, "--lease", 0.2)
    wait_for(lambda: any(counts["silent"] for counts in records(client, "hall", "counts")), 200)

    def before_the_end(segments):
        return [segment for segment in segments if segment["t_closed"] < walks.t[-1]]

    expected = segment_points(model, walks, camera="hall").segments
    assert before_the_end(records(client, "hall", "segments")) == before_the_end(expected)


@pytest.mark.parametrize("since_s", [0, 1.76e9])
def test_times_in_milliseconds_write_next_to_nothing(
    redis_url, client, drain, hall, walks, since_s
):
    send(client, "hall", frame_entries(replace(walks, t=(walks.t + since_s) * 1000)))
    drain(redis_url, *hall)
    keys = CameraKeys("hall")
    assert status(client, "hall")["accepted"] == len(walks)
    assert client.xlen(keys.segments) < len(walks) / 20 and client.xlen(keys.counts) < 3000
