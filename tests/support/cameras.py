"""Sending a feed as a plain client would, and reading back what the daemon made of it."""

import msgpack

from streamseg.files.places_file import places_of
from streamseg.inference.offline import count_points
from streamseg.inference.options import Options
from streamseg.model.places import NO_PLACES
from streamseg.streams.client.replay import frames_of
from streamseg.streams.codec.frames import encode_frame
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.status import read_status
from tests.support.servers import wait_for

PLACES = places_of(  # of the simulated concourse
    {
        "size": [1280, 720],
        "lines": {
            "west": [[320, 0], [320, 720]],
            "east": [[960, 720], [960, 0]],
            "north": [[0, 240], [1280, 240]],
            "south": [[1280, 480], [0, 480]],
        },
        "zones": {"middle": [400, 200, 880, 520], "corner": [[0, 0], [600, 0], [0, 500]]},
    }
)
GATES = places_of({"gates": {"left": [0, 0, 200, 720], "right": [1080, 0, 1280, 720]}}).gates


def frame_entries(points):
    return [{"frame": encode_frame(frame)} for frame in frames_of(points)]


def point_entries(points):
    columns = (column.tolist() for column in (points.track, points.t, points.x, points.y))
    return [
        {"id": points.ids[track], "t": t, "x": x, "y": y}
        for track, t, x, y in zip(*columns, strict=True)
    ]


def parts(entries, count):
    return [
        entries[len(entries) * n // count : len(entries) * (n + 1) // count] for n in range(count)
    ]


def send(client, camera, entries):
    pipeline, key = client.pipeline(transaction=False), CameraKeys(camera).points
    for entry in entries:
        pipeline.xadd(key, entry)
    return pipeline.execute()


def records(client, camera, stream):
    entries = client.xrange(CameraKeys(camera).stream(stream))
    return [msgpack.unpackb(fields[b"data"]) for _, fields in entries]


def status(client, camera):
    return read_status(client, [camera])[0]


def wait_until_consumed(client, *cameras):
    wait_for(lambda: not any(each["lag_entries"] for each in read_status(client, cameras)), 200)


def assert_undisturbed(client, camera, model, points, options=Options(), places=NO_PLACES):  # noqa: B008
    """Redis holds what the engine gives for all of `points` in one go, and nothing else."""
    expected = count_points(places, points, model, options, camera)
    assert expected.segments and expected.counts
    assert records(client, camera, "segments") == expected.segments
    assert records(client, camera, "trips") == expected.trips
    assert records(client, camera, "counts") == expected.counts
    assert records(client, camera, "events") == expected.events
    totals = status(client, camera)
    assert totals["accepted"] == sum(segment["points"] for segment in expected.segments)
    assert totals["accepted"] + totals["rejected"] == len(points)
    assert (totals["segments"], totals["lost_entries"]) == (len(expected.segments), 0)


def assert_counted(client, camera, places, points, model=None):
    """Redis holds the events and trips that `count` gives for all of `points`, and no others."""
    expected = count_points(places, points, model, camera=camera)
    assert {event["kind"] for event in expected.events} == {"crossing", "visit"}
    assert records(client, camera, "events") == expected.events
    assert records(client, camera, "trips") == expected.trips
    assert status(client, camera)["events"] == len(expected.events)
