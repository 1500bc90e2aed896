"""Learning one model for one camera: reading its input, and training when there is enough."""

import logging
import math
import time

import numpy as np

from streamseg.cli.service_options import FEWEST_TRIPS
from streamseg.daemon.timers import Timer
from streamseg.errors import StreamsegError
from streamseg.inference.misfit.messages import IN_SECONDS
from streamseg.model.types import Model
from streamseg.streams.client.append import MAX_UNREAD_ENTRIES
from streamseg.streams.codec.parse import parse_entries
from streamseg.streams.server.connection import REDIS_ERRORS, Client
from streamseg.streams.server.entries import START, Pager
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.learning import (
    Basis,
    misfit_began,
    note_early,
    owe_recount,
    publish_learned,
    trim_unserved,
)
from streamseg.streams.store.models import (
    latest_model,
)
from streamseg.streams.store.places import current_places
from streamseg.streams.store.status import Learning
from streamseg.tracks.boxes import DEFAULT_ANCHOR

from ..naming import lost_names
from ..prepare.ignoring import without_ignored
from ..training import Progress
from .footage import Footage, Tracks
from .trial import FEWEST_TO_JUDGE, HELD_OUT, Trial, after_a_move, model_of, trial_of

PAUSE_S = 15.0  # with nobody in view for so long, the feed may have ended
_EARLY_GROWTH, _RETRY_GROWTH = 2.0, 1.25  # of the trips, before the next try
_PAGE_ENTRIES = 4096
_READ_FOR_S, _LOG_EVERY_S = 1.0, 10.0
_COUNT_COST_SHARE = 0.02


class Lesson:
    """It consumes nothing, so the daemon counts the same people, and a restart reads them again."""

    def __init__(
        self,
        client: Client,
        keys: CameraKeys,
        basis: Basis,
        needed: int,
        has_new_gates: bool = False,
    ) -> None:
        self.keys, self._goal, self.has_new_gates = keys, needed, has_new_gates
        self.relearns = bool(basis.model_id and not basis.early_trips and not has_new_gates)
        self.log = logging.LoggerAdapter(
            logging.getLogger("streamseg.learn"), {"camera": keys.camera}
        )
        self.has_backlog = True
        self._client, self._pager = client, Pager(client, keys.points, _PAGE_ENTRIES)
        self.build_on(basis)
        self._position = misfit_began(client, keys, basis) if self.relearns else START
        self._footage, self._is_full = Footage(), False
        self._trips = self._entries = 0
        self._is_counted, self._is_training = True, False
        self._failure = self._logged = ""
        self._pause, self._count_timer, self._log_timer = Timer(PAUSE_S), Timer(), Timer()

    def build_on(self, basis: Basis) -> None:
        """Take gates' and routes' names from the camera's present model. What was read stays."""
        client, keys, self.basis = self._client, self.keys, basis
        self._earlier = latest_model(client, keys)
        if self._earlier and self._earlier.id == basis.model_id and basis.early_trips:
            # It may come from a release that did not note its early models.
            note_early(client, keys, self._earlier, basis.early_trips)
        self._forget_tries()

    @property
    def progress(self) -> Learning:
        what = "a new model, since the old one no longer fits" if self.relearns else "a model"
        what = "a better model than its early one" if self.basis.early_trips else what
        what = "routes for its new gates" if self.has_new_gates else what
        tally = f"{self._trips:,} of {self._needed:,} trips"
        if self._trips > self._needed:  # a backlog is read to its end before training
            tally = f"{self._trips:,} trips, which is enough"
        message = f"learning {what}: {tally}{self._failure}"
        if unit := self._footage.dates.finding:
            message = f"cannot learn, because {unit}; {IN_SECONDS}"
        if self._is_training:
            message = f"training on {self._trips:,} trips"
        return {
            "stage": "training" if self._is_training else "collecting",
            "trips": self._trips,
            "needed": self._needed,
            "message": message,
        }

    @property
    def is_ready(self) -> bool:
        if not self._is_counted or (self.has_backlog and not self._is_full):
            return False
        is_all_it_can_hold = self._is_full and self._trips >= min(
            self._needed_early, FEWEST_TO_JUDGE / HELD_OUT
        )
        return self._trips >= self._needed or is_all_it_can_hold or self._may_be_early

    @property
    def _may_be_early(self) -> bool:
        """Better a rough model than none, or than input lost for want of one."""
        pressed = not self.basis.model_id and self._entries > MAX_UNREAD_ENTRIES // 2
        is_urgent = self._pause.due or pressed
        return is_urgent and not self.relearns and self._trips >= self._needed_early

    def read(self, most_points: int) -> None:
        if self._is_full:  # and training has had its chance
            self._footage.shrink(most_points // 2)
            self._forget_tries()
            self._is_full = self._is_counted = False
        anchor = self._earlier.anchor if self._earlier else DEFAULT_ANCHOR
        budget = Timer(_READ_FOR_S)
        while True:
            if page := self._pager.after(self._position):
                self._position, self._entries = page[-1][0], self._entries + len(page)
                if self._footage.add(parse_entries(page, anchor).batch):
                    self._is_counted = False
                    self._pause.set(PAUSE_S)
            self.has_backlog = self._pager.page_was_full
            if self._footage.size > most_points:
                self._is_full = not self._footage.shrink(most_points * 9 // 10)
            if self._is_full or budget.due or not self.has_backlog:
                break
        if not self._is_counted and (self._is_full or self._count_timer.due):
            self._count()
        if self._entries > MAX_UNREAD_ENTRIES and not (self.has_backlog or self.is_ready):
            self._bound_backlog()
        if self._log_timer.due and (message := self.progress["message"]) != self._logged:
            level = logging.WARNING if self._footage.dates.finding else logging.INFO
            self.log.log(level, "%s", message)
            self._logged = message
            self._log_timer.set(_LOG_EVERY_S)

    def conclude(self, progress: Progress) -> bool:
        """Check, train and publish. True if there is no more to learn."""
        earlier, lost = self._earlier, list[str]()
        if earlier and self.relearns:
            earlier, lost = after_a_move(earlier)
        may_be_early, tracks = self._may_be_early, self._tracks()
        places = current_places(self._client, self.keys)
        self._is_training = True
        self.log.info("%s", self.progress["message"])
        try:
            trial = trial_of(tracks, earlier, places, progress)
            is_final = self._is_final(trial)
            is_better = (trial.passed or may_be_early) and self._trips >= self._fewest_to_improve
            if not (is_final or (is_better and not self.relearns)):
                self._failed(f"only {trial}")
                return False
            model = model_of(tracks.points, earlier, places, progress)
        except Exception as error:  # whatever this camera's points do, the others carry on
            self._needed_early = self._retry_at
            bug = None if isinstance(error, StreamsegError) else error
            self._failed(repr(bug) if bug else str(error), bug)
            return False

        self._end_try(failure="")
        early_trips = 0 if is_final else self._trips
        if not self._publish(model, early_trips):
            return False  # the service finds out whether the new model is still to be improved
        kind, sizes = "model" if is_final else "the early model", (model.gate_names, model.agents)
        self.log.info(
            "published %s %s (gates: %d, routes: %d); %s", kind, model.id, *map(len, sizes), trial
        )
        if earlier and (names := lost_names(earlier, model)):
            self.log.warning("the new model has nothing where these were: %s", ", ".join(names))
        if lost := [flag for flag in lost if flag != "--gates" or not places.gates]:
            self.log.warning(
                "the old model's %s belonged to the old view: train again to give the new view's",
                " and ".join(lost),
            )
        return is_final

    def _is_final(self, trial: Trial) -> bool:
        """A full memory is no reason to stop, unless the trial shows that the model is good."""
        if self._trips < self._goal:
            return trial.is_good and self._is_full
        # With a goal too small to judge by, or a misfit to end, one that passes will do.
        return trial.is_good or (trial.passed and (self.relearns or not trial.is_telling))

    @property
    def _fewest_to_improve(self) -> int:
        return max(FEWEST_TRIPS, math.ceil(_EARLY_GROWTH * self.basis.early_trips))

    def _forget_tries(self) -> None:
        """Ask for no more trips than the goal and the early model call for."""
        self._needed_early = self._fewest_to_improve
        self._needed = max(self._goal, math.ceil(_RETRY_GROWTH * self.basis.early_trips))

    def _publish(self, model: Model, early_trips: int) -> bool:
        try:
            if not self.relearns:  # after a move, the past belongs to the old view
                owe_recount(self._client, self.keys, model.id)
            published = publish_learned(self._client, self.keys, model, self.basis, early_trips)
        except REDIS_ERRORS:
            self._forget_tries()
            raise
        if published:
            self.basis, self._earlier = Basis(self.basis.revision + 1, model.id, early_trips), model
            self._needed_early, self.has_new_gates = self._fewest_to_improve, False
        return published

    def _tracks(self) -> Tracks:
        points, whole = self._footage.tracks()
        if ignored := current_places(self._client, self.keys).ignore:
            points = without_ignored(points, ignored.values())
            whole = whole & np.isin(np.arange(len(whole)), points.track)
        return Tracks(points, whole)

    def _count(self) -> None:
        started = time.thread_time()
        before, self._trips = self._trips, int(self._tracks().whole.sum())
        if self._trips < before / _EARLY_GROWTH:  # the scene is larger than it seemed
            self._failure = ""
            self._forget_tries()
        self._is_counted = True
        self._count_timer.set((time.thread_time() - started) / _COUNT_COST_SHARE)

    @property
    def _retry_at(self) -> int:
        return math.ceil(_RETRY_GROWTH * self._trips)

    def _end_try(self, failure: str) -> None:
        self._is_training, self._failure = False, failure
        self._needed = max(self._needed, self._retry_at)

    def _failed(self, reason: str, bug: Exception | None = None) -> None:
        self._end_try(f"; the last try failed: {reason}")
        self.log.warning("%s", self.progress["message"], exc_info=bug)

    def _bound_backlog(self) -> None:
        if dropped := trim_unserved(self._client, self.keys, MAX_UNREAD_ENTRIES):
            self._entries -= dropped
            if self._log_timer.due:
                self.log.warning("with no model yet, its oldest input is dropped uncounted")
                self._log_timer.set(_LOG_EVERY_S)
