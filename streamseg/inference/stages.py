"""Work that pauses between its stages, so that many cameras can take each stage together.

The code of a whole frame does not fit in the processor's cache, but that of one stage does.
Nothing that was `borrow`ed may be held across a pause, since the next camera borrows it too.
"""

from collections.abc import Generator
from typing import TypeVar

T = TypeVar("T")

Staged = Generator[None, None, T]  # it yields at each pause, and returns its result


def completed(work: Staged[T]) -> T:
    """The result of `work`, done with no pause."""
    try:
        while True:
            next(work)
    except StopIteration as end:
        result: T = end.value
        return result
