"""Tracker ids as text."""

UNTRACKED_IDS = frozenset({"", "-1", str(2**64 - 1)})


def id_text(value: object) -> str:
    """The one spelling of an id: 7, 7.0 and "7" are the same track, and None is untracked."""
    if value is None or value != value:
        return ""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return value.decode(errors="backslashreplace") if isinstance(value, bytes) else str(value)


def as_text(name: str) -> str:
    """A name from JSON can hold half a character, which UTF-8 cannot. This spells that out."""
    return name.encode(errors="backslashreplace").decode()
