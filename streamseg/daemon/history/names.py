"""The numbers under which gates, routes and classes are stored, whatever they are called."""

import json

from streamseg.model.names import gates_of, route_identity
from streamseg.model.types import Model
from streamseg.streams.history.stored import Name
from streamseg.tracks.records import UNKNOWN
from streamseg.tracks.schemas import TripKind

MOST_CLASSES = 1000  # over all of a camera's life


class Names:
    def __init__(self, stored: list[Name]) -> None:
        self._names = stored
        self._places = {name.id: place for place, name in enumerate(stored)}
        self._gates: dict[str, int] = {}
        self._routes: dict[str, int] = {}
        self._changed = False

    def use_model(self, model: Model) -> None:
        """Its names become those of all that was stored under the same ids."""
        self._gates = {UNKNOWN: 0} | {
            gate.name: self._place(f"gate {gate.id}", gate.name) for gate in gates_of(model)
        }
        self._routes = {UNKNOWN: 0} | {
            agent.name: self._place(route_identity(agent, model), agent.name)
            for agent in model.agents
        }

    def cell_of(self, kind: TripKind) -> str:
        (label, origin, destination, class_name), gates = kind, self._gates
        return (
            f"{gates[origin]}.{gates[destination]}.{self._routes[label]}.{self._class(class_name)}"
        )

    def take_changes(self) -> str:
        """All of them as JSON, if any has changed since the last call."""
        changed, self._changed = self._changed, False
        return json.dumps(self._names, separators=(",", ":")) if changed else ""

    def _class(self, name: str) -> int:
        if not name:
            return 0
        is_new = f"class {name}" not in self._places
        if is_new and sum(known.startswith("class ") for known in self._places) >= MOST_CLASSES:
            name = "other"
        return self._place(f"class {name}", name)

    def _place(self, identity: str, name: str) -> int:
        place = self._places.setdefault(identity, len(self._names))
        if self._names[place : place + 1] != [(identity, name)]:
            self._names[place : place + 1] = [Name(identity, name)]
            self._changed = True
        return place
