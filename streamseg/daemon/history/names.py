"""The numbers under which gates, routes, lines, zones and classes are stored."""

import json
import zlib

from streamseg.model.names import gates_of, route_identity
from streamseg.model.places import Places
from streamseg.model.types import Model
from streamseg.streams.history.stored import TRIPS, Name
from streamseg.tracks.records import UNKNOWN
from streamseg.tracks.schemas import TripKind

MOST_CLASSES = 1000  # over all of a camera's life


class Names:
    """What was learned is known by its id, whatever it is called. What was drawn, by its name."""

    def __init__(self, stored: list[Name]) -> None:
        self.all = stored
        self._numbers = {name.id: number for number, name in enumerate(stored)}
        self._gates: dict[str, int] = {}
        self._routes: dict[str, int] = {}
        self._changed = False
        self.gates_cell = ""  # which tells these drawn gates from any others

    def use(self, model: Model | None, places: Places) -> tuple[int, ...]:
        """The model's names become those of all that was stored under the same ids.

        Returns what is counted with the two, as in a `Span`.
        """
        self._gates, self._routes = {UNKNOWN: 0}, {UNKNOWN: 0}
        if model:
            for gate in gates_of(model):
                self._gates[gate.name] = self._number(f"gate {gate.id}", gate.name)
            for agent in model.agents:
                self._routes[agent.name] = self._number(route_identity(agent, model), agent.name)
        self._gates |= {name: self._number(f"drawn gate {name}", name) for name in places.gates}
        shapes = json.dumps([places.gates, places.ignore], sort_keys=True)
        self.gates_cell = f"g{zlib.crc32(shapes.encode()):x}"
        return (
            *([TRIPS] if model or places.gates else []),
            *(self._number(f"line {name}", name) for name in places.lines),
            *(self._number(f"zone {name}", name) for name in places.zones),
        )

    def cell_of(self, kind: TripKind) -> str:
        (label, origin, destination, class_name), gates = kind, self._gates
        return (
            f"{gates[origin]}.{gates[destination]}.{self._routes[label]}.{self._class(class_name)}"
        )

    def section_of(self, noun: str, place: str, class_name: str | None) -> str:
        """`noun` is line or zone."""
        return f"{self._number(f'{noun} {place}', place)}.{self._class(class_name)}"

    def take_changes(self) -> str:
        """All of them as JSON, if any has changed since the last call."""
        changed, self._changed = self._changed, False
        return json.dumps(self.all, separators=(",", ":")) if changed else ""

    def _class(self, name: str | None) -> int:
        if not name:
            return 0
        is_new = f"class {name}" not in self._numbers
        if is_new and sum(known.startswith("class ") for known in self._numbers) >= MOST_CLASSES:
            name = "other"
        return self._number(f"class {name}", name)

    def _number(self, identity: str, name: str) -> int:
        number = self._numbers.setdefault(identity, len(self.all))
        if self.all[number : number + 1] != [(identity, name)]:
            self.all[number : number + 1] = [Name(identity, name)]
            self._changed = True
        return number
