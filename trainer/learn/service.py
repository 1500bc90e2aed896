"""The learner's main loop: which cameras need a model, and a lesson for each."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from itertools import chain

from redis import ResponseError

from streamseg.daemon.history.recount import Recount
from streamseg.daemon.timers import Timer
from streamseg.errors import StreamsegError
from streamseg.inference.misfit.messages import kind_of
from streamseg.inference.trips.layout import names_for
from streamseg.streams.server.connection import REDIS_ERRORS, Client, cause_of
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.learning import (
    LEASE_S,
    LearnerLeases,
    forget_misfit,
    is_learned,
    is_recount_owed,
    owe_recount,
    read_basis,
)
from streamseg.streams.store.models import enlist, parse_model, read_published
from streamseg.streams.store.places import current_places
from streamseg.streams.store.status import CameraStatus, cameras_with_input, read_status

from .lesson import Lesson

log = logging.getLogger("streamseg.learn")

MOST_CAMERAS = 64  # at once; the rest wait their turn
MOST_POINTS, MOST_POINTS_A_CAMERA = 8_000_000, 1_000_000
FITS_AGAIN_S = 60.0  # a worker that has just taken a camera over knows of no misfit yet
_ROUND_S, _SURVEY_EVERY_S, _RETRY_S = 0.5, 1.0, 60.0
_SURVEY_COST_SHARE = 0.02


class _Stopped(BaseException):
    """Leaves a training that is under way."""


def _has_moved(status: CameraStatus) -> bool:
    """Wrong times are the sender's to mend, and a model that is not yet in use has no misfit."""
    misfit, is_in_use = status["misfit"], status["published"] in (None, status["model"])
    return misfit is not None and is_in_use and kind_of(misfit) == "scene"


@lru_cache(maxsize=1024)
def _lacks_routes(client: Client, camera: str, model_id: str, places_id: str) -> bool:
    """Cached by the last two arguments, since every camera is looked at each second."""
    keys = CameraKeys(camera)
    model = parse_model(read_published(client, keys).current or b"")
    return names_for(model, current_places(client, keys)) is None


class Learner:
    def __init__(self, client: Client, cameras: list[str], trips: int, relearn: bool) -> None:
        self._client, self._cameras, self._trips, self._relearn = client, cameras, trips, relearn
        self._leases = LearnerLeases(client)
        self._lessons: dict[str, Lesson] = {}
        self._misfits: set[str] = set()
        self._recounted: set[str] = set()  # those known to be owed no recount
        self._misfit_timers: dict[str, Timer] = {}
        self._refused: dict[str, Timer] = {}
        self._survey_timer, self._warning_timer = Timer(), Timer()
        self._holding = threading.Lock()

    def serve(self, stopped: Callable[[], bool]) -> None:
        def progress(stage: str) -> None:
            if stopped():
                raise _Stopped

        with self._leases_kept():
            while not stopped():
                try:
                    self.turn(progress)
                except _Stopped:
                    return
                except REDIS_ERRORS as error:
                    if self._warning_timer.due:
                        log.warning("Redis failed, so learning waits: %s", cause_of(error))
                        self._warning_timer.set(_RETRY_S)
                    time.sleep(_ROUND_S)
                if not any(lesson.has_backlog for lesson in self._lessons.values()):
                    time.sleep(_ROUND_S)

    def turn(self, progress: Callable[[str], None] = lambda stage: None) -> None:
        """Read for every camera, and train for one at most."""
        if self._survey_timer.due:
            self._survey()
        most_points = min(MOST_POINTS_A_CAMERA, MOST_POINTS // max(1, len(self._lessons)))
        for name, lesson in list(self._lessons.items()):
            with self._alone(name):
                lesson.read(most_points)
                if lesson.is_ready and (name in self._misfits or not lesson.relearns):
                    if lesson.conclude(progress):
                        self._drop(name)
                    self._recounted.discard(name)
                    self._survey_timer.set(0)
                    break
        for name in self._hold():
            self._drop(name)

    def _survey(self) -> None:
        started = time.thread_time()
        names = self._cameras or sorted(set(chain.from_iterable(cameras_with_input(self._client))))
        self._refused = {name: timer for name, timer in self._refused.items() if not timer.due}
        for name in self._lessons.keys() - set(names):
            self._drop(name)
        statuses = read_status(self._client, [name for name in names if name not in self._refused])
        self._misfits = {each["camera"] for each in statuses if self._relearn and _has_moved(each)}
        self._recounted.intersection_update(names)
        for status in statuses:
            with self._alone(status["camera"]):
                self._consider(status)
                self._recount_if_owed(status)
        cost_s = time.thread_time() - started
        self._survey_timer.set(max(_SURVEY_EVERY_S, cost_s / _SURVEY_COST_SHARE))

    def _consider(self, status: CameraStatus) -> None:
        name, keys = status["camera"], CameraKeys(status["camera"])
        basis = read_basis(self._client, keys)
        if name in self._misfits:
            self._misfit_timers[name] = Timer(FITS_AGAIN_S)
        elif name in self._misfit_timers and self._misfit_timers[name].due:
            del self._misfit_timers[name]
            forget_misfit(self._client, keys)
        has_new_gates = self._has_new_gates(status)
        wanted = not basis.model_id or basis.early_trips or has_new_gates
        if lesson := self._lessons.get(name):
            if lesson.basis != basis and basis.early_trips and not lesson.relearns:
                lesson.log.info("its early model has new names, which the next model will keep")
                lesson.build_on(basis)
            elif lesson.basis != basis:
                lesson.log.warning("it was given the model %s, so learning ends", basis.model_id)
                self._drop(name)
            elif not (wanted or name in self._misfit_timers):
                lesson.log.info("its model fits again, so learning ends")
                self._drop(name)
        elif (wanted or name in self._misfits) and not status["learning"]:
            if len(self._lessons) < MOST_CAMERAS:
                self._begin(Lesson(self._client, keys, basis, self._trips, has_new_gates))
            elif self._warning_timer.due:
                log.warning("over %d cameras need a model: start another learner", MOST_CAMERAS)
                self._warning_timer.set(_RETRY_S)

    def _recount_if_owed(self, status: CameraStatus) -> None:
        """Gives the new model's gates and routes to the trips that were counted before it came."""
        name, keys = status["camera"], CameraKeys(status["camera"])
        if name in self._recounted or (status["owner"] and status["model"] != status["published"]):
            return
        if is_recount_owed(self._client, keys):
            if status["kept_since"] is not None:
                changes = Recount(self._client, keys, of_trips=True).run()
                counts = changes.after["trips"], changes.quarters
                message = (
                    "counted %d earlier trips with the new model, which changed %d quarter hours"
                )
                log.info(message, *counts, extra={"camera": name})
            owe_recount(self._client, keys, "")
        self._recounted.add(name)

    def _has_new_gates(self, status: CameraStatus) -> bool:
        """Whether its model lacks routes for the gates drawn since. A user's needs --relearn."""
        name, model_id, places_id = status["camera"], status["published"], status["places"]
        if not (model_id and places_id):
            return False
        if not _lacks_routes(self._client, name, model_id, places_id):
            return False
        return self._relearn or is_learned(self._client, CameraKeys(name))

    def _begin(self, lesson: Lesson) -> None:
        name = lesson.keys.camera
        if not self._leases.hold({name: lesson.progress}):
            enlist(self._client, name)  # so that the page's API knows of it
            self._lessons[name] = lesson

    def _drop(self, name: str) -> None:
        with self._holding:
            if lesson := self._lessons.pop(name, None):
                self._leases.hold({name: lesson.progress}, lease_s=0)

    def _hold(self) -> set[str]:
        with self._holding:
            lessons = list(self._lessons.items())
            return self._leases.hold({name: lesson.progress for name, lesson in lessons})

    @contextmanager
    def _alone(self, name: str) -> Iterator[None]:
        """One camera's trouble is not the others'."""
        try:
            yield
        except (StreamsegError, ResponseError) as error:
            log.warning("cannot be learned: %s", cause_of(error), extra={"camera": name})
            self._refused[name] = Timer(_RETRY_S)
            self._drop(name)

    @contextmanager
    def _leases_kept(self) -> Iterator[None]:
        """From a thread, since training takes longer than a lease."""
        done = threading.Event()

        def keep() -> None:
            while not done.wait(LEASE_S / 10):
                self._hold()

        threading.Thread(target=keep, name="leases", daemon=True).start()
        try:
            yield
        finally:
            done.set()
            for name in list(self._lessons):
                self._drop(name)
