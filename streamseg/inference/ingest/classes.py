"""A number for each class of object that a camera has seen."""

import numpy as np

from streamseg.arrays import Ints
from streamseg.tracks.ids import as_text
from streamseg.tracks.points import Points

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

    def numbers_of(self, points: Points) -> Ints:
        if points.class_code is None or not len(points):
            return np.zeros(len(points), np.uint8)
        numbers = [self._numbers.get(name, -1) for name in points.classes]
        if -1 in numbers:
            codes, first_rows = np.unique(points.class_code, return_index=True)
            for code in codes[np.argsort(first_rows)].tolist():
                numbers[code] = self._number_of(as_text(points.classes[code]))
        return np.array(numbers).astype(np.uint8)[points.class_code]

    def _number_of(self, name: str) -> int:
        fits = len(name) <= LONGEST_CLASS and name.isprintable()
        if name not in self._numbers and fits and len(self.names) <= MOST_CLASSES:
            self._numbers[name] = len(self.names)
            self.roles[len(self.names)] = _ROLES.get(name.lower(), 0)
            self.names.append(name)
        return self._numbers.get(name, self._numbers[OTHER])
