"""A number for each class of object that a camera has seen."""

from collections.abc import Sequence

import numpy as np

from streamseg.arrays import Ints
from streamseg.tracks.ids import as_text

MOST_CLASSES = 100
LONGEST_CLASS = 64
OTHER = "other"  # any class beyond those limits

# What a class says of an object's part in a pair. These are the names that detectors commonly use.
RIDER, RIDDEN = 1, 2
_ROLES = dict.fromkeys(("person", "pedestrian", "people", "human", "rider"), RIDER)
_ROLES |= dict.fromkeys(("bicycle", "bike", "motorcycle", "motorbike", "motor", "scooter"), RIDDEN)


class Classes:
    """Classes are numbered in the order of their first rows, so batching does not matter."""

    def __init__(self, names: list[str] | None = None) -> None:
        self.names = names or ["", OTHER]
        self._numbers = {name: number for number, name in enumerate(self.names)}
        self.roles = np.zeros(MOST_CLASSES + 2, np.uint8)  # by number
        self.roles[: len(self.names)] = [_ROLES.get(name.lower(), 0) for name in self.names]

    def numbers_of(self, names: Sequence[str], column: Ints) -> Ints:
        """The number for each row of a column of places in `names`."""
        numbers = [self._numbers.get(name, -1) for name in names]
        if -1 in numbers:
            codes, first_rows = np.unique(column, return_index=True)
            for code in codes[np.argsort(first_rows)].tolist():
                numbers[code] = self._number_of(as_text(names[code]))
        return np.array(numbers).astype(np.uint8)[column]

    def _number_of(self, name: str) -> int:
        fits = len(name) <= LONGEST_CLASS and name.isprintable()
        if name not in self._numbers and fits and len(self.names) <= MOST_CLASSES:
            self._numbers[name] = len(self.names)
            self.roles[len(self.names)] = _ROLES.get(name.lower(), 0)
            self.names.append(name)
        return self._numbers.get(name, self._numbers[OTHER])
