"""A period's plain sums, which cost far less than a table and need no polars."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from streamseg.streams.history.stored import KINDS, History, Quarter

_TRIPS = re.compile(r"=([0-9]+)")
_SECTION = re.compile(r"\|([0-9]+)\.[0-9]+([^|]*)")
_VISITS = re.compile(r";d[0-9]+=(-?[0-9]+)")
_CROSSINGS = re.compile(r";(in|out)=(-?[0-9]+)")


class Totals(NamedTuple):
    """What was not counted at any time in the period is None, or left out."""

    trips: int | None
    lines: dict[str, dict[str, int]]  # `in` and `out`
    zones: dict[str, int]  # visits
    counted_s: int  # for how long anything was counted


def totals_of(history: History, period: range) -> Totals:
    trips, lines, zones = ([q for day in history.days(period, kind) for q in day] for kind in KINDS)
    crossings, visits = crossings_of(lines), Counter[int]()
    for zone, cells in _sections(zones):
        visits[zone] += sum(map(int, _VISITS.findall(cells)))
    counted_s = Counter[int]()
    for quarter in (*trips, *lines):  # the spans of lines name the zones too
        counted_s[quarter.number] = max([counted_s[quarter.number], *quarter.counted_s().values()])
    names = history.names()
    drawn = {
        noun: {n: names[n].name for n in sorted(used) if names[n].id.startswith(f"{noun} ")}
        for noun, used in (("line", crossings), ("zone", visits))
    }
    return Totals(
        sum(sum(map(int, _TRIPS.findall(quarter.cells))) for quarter in trips) if trips else None,
        {
            name: {way: crossings[line][way] for way in ("in", "out")}
            for line, name in drawn["line"].items()
        },
        {name: visits[zone] for zone, name in drawn["zone"].items()},
        counted_s.total(),
    )


def crossings_of(quarters: list[Quarter]) -> dict[int, Counter[str]]:
    """The `in` and `out` of each place that was counted at, by its number."""
    crossings: dict[int, Counter[str]] = {}
    for line, cells in _sections(quarters):
        ways = crossings.setdefault(line, Counter())
        for way, count in _CROSSINGS.findall(cells):
            ways[way] += int(count)
    return crossings


def sections_of(quarter: Quarter) -> Iterator[tuple[int, str]]:
    """Each place's number with its cells, once for each class."""
    return ((int(place), cells) for place, cells in _SECTION.findall(quarter.cells))


def _sections(quarters: list[Quarter]) -> Iterator[tuple[int, str]]:
    """A place that was counted at, and had nobody, comes with no cells."""
    for quarter in quarters:
        yield from ((place, "") for place in quarter.counted_s())
        yield from sections_of(quarter)
