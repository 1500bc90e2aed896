"""Programs are written against these names and signatures. They may grow, but never change."""

import inspect
import subprocess
import sys
from operator import attrgetter

import pytest

import streamseg

SIGNATURES = {
    "load_model": "(path)",
    "load_places": "(path)",
    "count": (
        "(places, ids, t, x, y, *, model=None, classes=None, widths=None, heights=None, "
        "confidences=None, anchor=None, camera='default', wait_s=10.0, still_wait_s=120.0, "
        "shortest_visit_s=3.0, step_out_s=2.0)"
    ),
    "segment": (
        "(model, ids, t, x, y, *, widths=None, heights=None, confidences=None, "
        "camera='default', lag_steps=8)"
    ),
    "trips": (
        "(model, ids, t, x, y, *, classes=None, widths=None, heights=None, confidences=None, "
        "camera='default', lag_steps=8, wait_s=10.0)"
    ),
    "read_trips": "(camera, redis=None, *, after='start', follow=True)",
    "read_segments": "(camera, redis=None, *, after='start', follow=True)",
    "read_events": "(camera, redis=None, *, after='start', follow=True)",
    "read_counts": "(camera, redis=None, *, after='start', follow=True)",
    "Producer": "(camera, redis=None, *, anchor=None, buffer_frames=3000, fps=None)",
    "Producer.send": (
        "(self, detections=None, *, ids=None, x=None, y=None, boxes=None, t=None, ended=(), "
        "classes=None, frame=None, widths=None, heights=None, confidences=None)"
    ),
    "Producer.flush": "(self, timeout_s=5.0)",
    "Producer.close": "(self, timeout_s=5.0)",
    "Records.poll": "(self)",
    "Records.close": "(self)",
}
FIELDS = {
    "Crossing": "event_id camera kind place class passage_id direction t seen",
    "Visit": "event_id camera kind place class passage_id t_start t_end",
    "Segment": "segment_id camera track index agent label previous_label t_start t_end t_closed "
    "points path confidence closed_by model",
    "Counts": "camera model t window_s silent bounds grid labels cells occurrence transitions "
    "trips flows classes",
    "Trip": "trip_id camera model parts origin destination origin_seen destination_seen agent "
    "label confidence class t_start t_end t_closed path stops stopped_s route_changes distance_m "
    "speed_m_s",
}


def test_the_exported_names():
    names = {name.partition(".")[0] for name in (*SIGNATURES, *FIELDS)}
    assert dir(streamseg) == sorted({*names, "Model", "Places", "StreamsegError"})
    assert all(getattr(streamseg, name).__name__ == name for name in streamseg.__all__)


@pytest.mark.parametrize("name", SIGNATURES)
def test_signatures(name):
    parameters = inspect.signature(attrgetter(name)(streamseg)).parameters.values()
    bare = [parameter.replace(annotation=parameter.empty) for parameter in parameters]
    assert str(inspect.Signature(bare)) == SIGNATURES[name]


@pytest.mark.parametrize("name", FIELDS)
def test_record_fields(name):
    assert set(FIELDS[name].split()) <= getattr(streamseg, name).__required_keys__


def test_importing_the_package_loads_nothing_heavy():
    program = "import sys, streamseg; print(*{'numpy', 'redis'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", program]).strip() == b""
