"""Running a draft model over training walks, to find its emissions and its cost of a switch."""

from dataclasses import replace

import numpy as np

from streamseg.arrays import Ints
from streamseg.inference.decoding.segmenter import tables_of
from streamseg.inference.offline import segment_points
from streamseg.inference.options import Options
from streamseg.inference.tracking import events
from streamseg.inference.tracking.events import AHEAD, BEHIND, Event
from streamseg.kernels.structs import Structs
from streamseg.model.scaling import Scaling
from streamseg.model.types import Model
from streamseg.tracks.points import Points

from ..parallel import in_parallel
from ..prepare.walks import Walks
from .baum_welch import Sequences

WALKS_AT_ONCE = 1024


def emissions_of(model: Model, walks: Walks) -> Sequences:
    """The agents' emissions, a row for each place where the decoder could switch."""
    scorer = tables_of(model).scorer
    scored = scorer.score(as_events(walks), np.zeros(1, scorer.filter_type))
    scores = scored.scores[:, : len(model.agents)].astype(np.float64)
    scores[walks.edges[:-1]] = 0  # there it scored the start, and Baum-Welch has its own prior
    begins = scored.switch_bias > -1e9
    begins[walks.edges[:-1]] = True
    rows = np.flatnonzero(begins)
    return Sequences(np.add.reduceat(scores, rows), np.searchsorted(rows, walks.edges))


def pieces_of(model: Model, walks: Walks) -> Ints:
    """Into how many segments the engine cuts each walk."""
    _shared = tables_of(model)  # it is built once, and lives while someone holds it

    def work(start: int) -> Ints:
        part = walks.take(np.arange(start, min(start + WALKS_AT_ONCE, walks.size)))
        output = segment_points(model, _as_points(model, part), Options(windows_s=()))
        cut = [int(segment.track) for segment in output.new.segments]
        return np.bincount(cut, minlength=part.size)

    return np.concatenate(in_parallel(work, range(0, walks.size, WALKS_AT_ONCE)))


def as_events(walks: Walks) -> Structs[Event]:
    rows, owner = np.arange(len(walks.xy)), walks.owner
    first, last = walks.edges[owner], walks.edges[owner + 1] - 1
    event_list = Event.array(len(rows))
    event_list["kind"] = np.where(rows == first, events.OPEN, events.STEP)
    event_list["number"], event_list["ahead"] = rows - first, np.minimum(last - rows, AHEAD)
    around = rows[:, None] + np.arange(-BEHIND, AHEAD + 1)
    event_list["around"] = walks.xy[np.clip(around, first[:, None], last[:, None])]
    return event_list


def _as_points(model: Model, walks: Walks) -> Points:
    """One walk after another."""
    xy = Scaling.of(model.bounds).unscaled(walks.xy)
    t = np.arange(len(xy), dtype=np.float64) * model.step_s
    return Points([str(k) for k in range(walks.size)], walks.owner, t, xy[:, 0], xy[:, 1])


SWITCH_COSTS = (7.0, 8.0, 9.5, 11.0, 13.0, 16.0, 20.0)
MOST_CUT = 0.01


def calibrated(model: Model, walks: Walks) -> Model:
    """The lowest cost at which hardly any of these ordinary walks is cut."""
    allowed = MOST_CUT * walks.size + 1
    for cost in SWITCH_COSTS:
        model = replace(model, switch_cost=cost)
        cut = np.flatnonzero(pieces_of(model, walks) > 1)
        if len(cut) <= allowed:
            break
        walks = walks.take(cut)  # a higher cost cuts no others
    return model
