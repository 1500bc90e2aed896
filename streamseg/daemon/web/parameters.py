"""The parameters of requests for stored counts, and the name of the file that they come to."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime, time, timedelta

from starlette.datastructures import QueryParams

from streamseg.errors import StreamsegError
from streamseg.streams.history.intervals import Query, time_s_of

FILTERS = ("gate", "origin", "destination", "line", "zone")

_SECONDS = r"[0-9]{1,9}(\.[0-9]+)?"
_LONGEST_NAME_BYTES = 40  # of each name in a file's, which most systems limit to 255


def filters_of(given: QueryParams, roles: Sequence[str] = FILTERS) -> dict[str, str]:
    only = {role: given[role] for role in roles if role in given}
    if len(only) > 1 and by_of(only) != "gates":
        raise StreamsegError("give a line, or a zone, or gates: not several of these")
    return only


def direction_of(given: QueryParams) -> dict[str, str]:
    if "direction" not in given:
        return {}
    if "line" not in given or given["direction"] not in ("in", "out"):
        raise StreamsegError("`direction` is in or out, and goes with `line`")
    return {"direction": given["direction"]}


def by_of(only: Mapping[str, str]) -> str:
    """The table that those filters are for."""
    return "lines" if "line" in only else "zones" if "zone" in only else "gates"


def query_of(given: QueryParams, by: str) -> Query:
    start, stop = (_time(given.get(end)) for end in ("from", "to"))
    return Query.parse(start, stop, given.get("every", "15m"), by, given.get("timezone", "UTC"))


def period_of(given: QueryParams, by: str) -> Query:
    """As `query_of`, where both ends are needed."""
    if "from" not in given or "to" not in given:
        raise StreamsegError("give both `from` and `to`, as 2025-10-26T08:00")
    return query_of(given, by)


def times_of(given: QueryParams) -> tuple[float, float] | float:
    """`from` and `to`, not rounded to quarter hours, or else the length of a `window`."""
    if "window" not in given:
        zone = period_of(given, "gates").zone
        start_s, stop_s = (time_s_of(_time(given[end]) or "", zone) for end in ("from", "to"))
        return start_s, stop_s
    if "from" in given or "to" in given or not re.fullmatch(_SECONDS, given["window"]):
        raise StreamsegError("`window` is a number of seconds, in place of `from` and `to`")
    return float(given["window"])


def date_of(text: str) -> date:
    with suppress(ValueError):
        if 2000 <= (day := date.fromisoformat(text)).year < 2100:
            return day
    raise StreamsegError(f"`date` is a day from 2000 to 2099, as 2025-10-26; not {text[:40]!r}")


def file_name(cameras: Sequence[str], what: str, query: Query, only: Mapping[str, str]) -> str:
    """It tells one download from another, as in hall-trips-from-street-2025-10-26-0700-0900."""
    words = [_word(cameras[0]) if len(cameras) == 1 else "cameras", what]
    for role, name in only.items():
        words += [{"origin": "from", "destination": "to", "gate": "at"}.get(role, ""), _word(name)]
    words += _period_words(query)
    if query.every > 1:
        minutes = 15 * query.every
        size, unit = next(
            pair for pair in ((1440, "d"), (60, "h"), (1, "m")) if not minutes % pair[0]
        )
        words.append(f"every-{minutes // size}{unit}")
    return "-".join(filter(None, words))


def _word(name: str) -> str:
    return re.sub(r"[^\w-]+", "_", name).encode()[:_LONGEST_NAME_BYTES].decode(errors="ignore")


def _period_words(query: Query) -> list[str]:
    start, stop = (None if end is None else query.moment(end) for end in (query.start, query.stop))
    has_times = any(moment and moment.time() != time() for moment in (start, stop))
    words = [f"{start:%Y-%m-%d}", _clock(start) if has_times else ""] if start else []
    if stop:
        ends_a_day = stop.time() == time()
        last_day = stop.date() - timedelta(days=ends_a_day)
        if not start or last_day != start.date():
            words += ["to", str(last_day)]
        if has_times:
            words.append("2400" if ends_a_day else _clock(stop))
    return words


def _clock(moment: datetime) -> str:
    """The second pass of an hour that comes twice has a b after it."""
    return f"{moment:%H%M}{'b' * moment.fold}"


def _time(text: str | None) -> str | None:
    """In a query, the plus of an offset that was not escaped has become a space."""
    return text and re.sub(r"(:\d\d) (\d\d:\d\d)$", r"\1+\2", text)
