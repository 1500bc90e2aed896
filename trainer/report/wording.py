"""What the report calls those that it counts."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

Objects = Literal["people", "vehicles", "both"]

_VEHICLES = {
    *("vehicle", "vehicleother", "car", "van", "taxi", "suv", "pickup", "truck", "lorry", "bus"),
    *("trailer", "tram", "train", "forklift", "motorcycle", "motorbike", "motor", "moped"),
    *("scooter", "bicycle", "bike", "tricycle"),
}
_STRAY_SHARE = 0.1  # of the trips: so few of the other kind do not change the words


class Words(NamedTuple):
    many: str
    one: str


WORDS: dict[Objects, Words] = {
    "people": Words("people", "person"),
    "vehicles": Words("vehicles", "vehicle"),
    "both": Words("people and vehicles", "person or vehicle"),
}


def objects_of(classes: Iterable[str]) -> Objects:
    """From the class of each trip that has one. With none, they are people."""
    are_vehicles = [name.casefold() in _VEHICLES for name in classes]
    share = sum(are_vehicles) / max(len(are_vehicles), 1)
    return "people" if share <= _STRAY_SHARE else "both" if share < 1 - _STRAY_SHARE else "vehicles"
