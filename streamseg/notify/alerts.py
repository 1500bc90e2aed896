"""When an alert is raised and when it clears. Nothing here reads a clock or talks to Redis."""

from typing import NamedTuple

import msgspec

from streamseg.notify.messages import Message, stable_id
from streamseg.notify.site import Alert

CLEAR_S = 2.0  # for how long all must be well, so that a missed detection clears nothing


class Stretch(NamedTuple):
    """A time for which one reading held. Its three times are on one clock, the camera's or not."""

    start: float
    known_until: float
    assumed_until: float  # clearing needs no evidence, since an empty view may send nothing
    date_s: float  # of `known_until`
    may_raise: bool
    people: int = 0
    since: float | None = None  # when the longest stay, or the silence, began


class AlertState(msgspec.Struct):
    raised_at: float | None = None
    text: str = ""
    turning_since: float | None = None  # since when it has been on its way to the other state
    turns: int = 0


def advance(name: str, alert: Alert, state: AlertState, stretch: Stretch) -> Message | None:
    """Stretches come in order. The last may come again, grown longer."""
    is_raised = state.raised_at is not None
    if is_raised:
        began = stretch.start if _is_well(alert, stretch) else None
        until, hold_s = stretch.assumed_until, 0.0 if alert.silent_s else CLEAR_S
    else:
        began, until, hold_s = _began(alert, stretch), stretch.known_until, alert.for_s
    if began is None or state.turning_since is None or state.turning_since > stretch.assumed_until:
        state.turning_since = began
    if state.turning_since is None or until - state.turning_since < hold_s:
        return None
    if not (is_raised or stretch.may_raise):
        return None
    kind = "alert.cleared" if is_raised else "alert.raised"
    # If Redis goes back to an earlier save, the same turn is found again, and has the same id.
    own_id = f"msg_{stable_id(name, kind, state.turns, state.turning_since)}"
    value = stretch.people if alert.above is not None else round(_length_s(stretch), 1)
    text = f"{'Cleared' if is_raised else 'Alert'} {name}: {_in_words(alert, value, is_raised)}"
    rule = {key: own for key, own in msgspec.structs.asdict(alert).items() if own is not None}
    state.raised_at, state.text = (None, "") if is_raised else (stretch.date_s, text)
    state.turning_since, state.turns = None, state.turns + 1
    data = {"name": name, **rule, "value": value, "text": text}
    return Message(own_id, kind, stretch.date_s, text, data)


def _began(alert: Alert, stretch: Stretch) -> float | None:
    if alert.above is not None:
        return stretch.start if stretch.people > alert.above else None
    limit_s = alert.stay_s or alert.silent_s or 0.0
    if stretch.since is None or _length_s(stretch) < limit_s:
        return None
    return stretch.since + limit_s


def _is_well(alert: Alert, stretch: Stretch) -> bool:
    if alert.above is not None:
        return stretch.people < (alert.clear_below or alert.above + 1)
    if alert.silent_s:
        return _length_s(stretch) < alert.silent_s
    # A stay's start may move by a moment, when its path is simplified.
    limit_s = (alert.stay_s or 0.0) - CLEAR_S
    return stretch.since is None or stretch.assumed_until - stretch.since < limit_s


def _length_s(stretch: Stretch) -> float:
    return 0.0 if stretch.since is None else max(0.0, stretch.known_until - stretch.since)


def _in_words(alert: Alert, value: float, is_well: bool) -> str:
    where = alert.space or f"{alert.zone} on camera {alert.camera}"
    if alert.above is not None:
        people = "1 person is" if value == 1 else f"{value:,} people are"
        return f"{people} in {where}" + ("." if is_well else f", more than {alert.above:,}.")
    if alert.silent_s:
        news = "is sending again" if is_well else f"has sent nothing for {_spelt(value)}"
        return f"camera {alert.camera} {news}."
    if is_well:
        return f"nobody in {where} has been there for {_spelt(alert.stay_s or 0)}."
    return f"someone has been in {where} for {_spelt(value)}."


def _spelt(length_s: float) -> str:
    return f"{length_s:.0f} s" if length_s < 120 else f"{length_s // 60:,.0f} min"
