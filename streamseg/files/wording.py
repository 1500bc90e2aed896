"""Phrases for messages about files."""

from collections.abc import Collection, Iterable
from itertools import islice

_SHOWN_LENGTH = 60


def quoted(value: object) -> str:
    """Text from a file, made short and safe for a terminal."""
    text = "" if value is None else str(value)
    return repr(text if len(text) <= _SHOWN_LENGTH else text[:_SHOWN_LENGTH] + "...")


def listed(names: Collection[str], most: int = 20) -> str:
    return first_few(map(quoted, names), len(names), most)


def first_few(items: Iterable[object], total: int, most: int = 5) -> str:
    return ", ".join(map(str, islice(items, most))) + (", ..." if total > most else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
