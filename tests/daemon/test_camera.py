"""When a camera makes its live view."""

import itertools
import time

import pytest

from streamseg.daemon.camera import Camera
from streamseg.daemon.history.keeper import HistoryKeeper
from streamseg.daemon.monitoring.metrics import Metrics
from streamseg.daemon.settings import Settings
from streamseg.daemon.timers import Timer
from streamseg.inference.engine import Engine
from streamseg.inference.misfit.watch import MisfitWatch
from streamseg.inference.options import Options
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.commit import Ledger


@pytest.fixture
def camera(model):
    ledger = Ledger(CameraKeys("hall"), b"1", {})
    history = HistoryKeeper(ledger, [], None)
    return Camera(ledger, Engine(model, Options()), history, Settings(), Metrics().own("hall"))


def makes_a_view(camera, can_view=True):
    pending = camera.chores(10, can_view)
    return bool(pending and pending.commit.live)


def test_the_view_waits_until_views_can_be_made(camera):
    assert not makes_a_view(camera, can_view=False)
    assert makes_a_view(camera)


@pytest.mark.parametrize("has_backlog", [False, True])
def test_a_camera_that_nobody_watches_gets_no_view_in_a_backlog(camera, has_backlog):
    camera.has_backlog = has_backlog
    assert makes_a_view(camera) != has_backlog


def test_unless_it_is_watched(camera):
    camera.has_backlog = True
    assert not makes_a_view(camera)
    camera.watch(True)
    assert makes_a_view(camera)


@pytest.mark.parametrize(
    ("cost_s", "is_watched", "wait_s"),
    [(0.0002, False, 10), (0.001, False, 20), (0.1, False, 30), (0.001, True, 0.3), (0.1, True, 5)],
)
def test_costly_views_come_less_often(camera, monkeypatch, cost_s, is_watched, wait_s):
    waits, readings = [], itertools.count(step=cost_s)
    camera.watch(is_watched)
    camera.checkpoint()
    monkeypatch.setattr(time, "thread_time", lambda: next(readings))
    monkeypatch.setattr(Timer, "set_about", lambda _, delay_s: waits.append(delay_s))
    camera.chores(100, can_view=True)
    assert waits == [pytest.approx(wait_s)]


def test_in_a_backlog_the_last_word_on_a_misfit_stands_for_a_while(camera, monkeypatch):
    problems = iter(["moved", None])
    monkeypatch.setattr(MisfitWatch, "problem", lambda *_: next(problems))
    assert [camera.misfit(in_backlog) for in_backlog in (True, True, False)] == [
        "moved",
        "moved",
        "",
    ]
