"""What commands print on the terminal."""

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path


def print_table(rows: Sequence[Sequence[str]]) -> None:
    """Plain columns that are never cut short, so that they can be piped."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())


def print_notes(path: Path, notes: Iterable[str]) -> None:
    """What was assumed in reading that file, or is doubtful."""
    for note in notes:
        print(f"streamseg: {path}: {note}", file=sys.stderr)


def print_written(output: Path | None, what: str) -> None:
    """Unless it went to standard output, where it can be seen."""
    if output and output != Path("-"):
        print(f"wrote {output}: {what}", file=sys.stderr)
