"""Time zones by name, all from the `tzdata` package.

The system's rules and those built into polars are often a year old, and then an hour out.
"""

from functools import cache
from importlib.resources import files
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from streamseg.errors import StreamsegError


@cache
def time_zone(name: str) -> ZoneInfo:
    """The zone of a name such as Europe/London, or this machine's for `localtime`."""
    key = _local_name() if name == "localtime" else name.removeprefix("posix/")
    if key not in (files("tzdata") / "zones").read_text().split():
        raise StreamsegError(
            f"there is no time zone {key[:60]!r}: give a name such as Europe/London"
        )
    with (files("tzdata") / "zoneinfo" / key).open("rb") as rules:
        return ZoneInfo.from_file(rules, key)


def _local_name() -> str:
    import tzlocal

    try:
        name = tzlocal.get_localzone_name() or "UTC"
        tzlocal.assert_tz_offset(ZoneInfo(name))  # a container may have another zone's file there
    except (ZoneInfoNotFoundError, ValueError):
        raise StreamsegError(
            "this machine's time zone has no clear name: give one such as Europe/London"
        ) from None
    return name
