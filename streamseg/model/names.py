"""What gates and routes may be called. Unless a user names it, a route is named for its gates."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches
from itertools import count

from streamseg.errors import StreamsegError
from streamseg.model.types import NO_GATE, OTHER_LABELS, Agent, Course, Gate, Model

LONGEST_NAME = 100
LONGEST_GATE_NAME = 45  # so that two make a route's name
NOWHERE = "elsewhere"  # in the name of a route that begins or ends at no gate


def check_names(names: Sequence[str]) -> None:
    _check(names, "a route's", LONGEST_NAME, OTHER_LABELS)


def check_gate_names(names: Sequence[str]) -> None:
    _check(names, "a gate's", LONGEST_GATE_NAME, ("unknown", NOWHERE))


def check_place_names(names: Sequence[str]) -> None:
    _check(names, "a place's", LONGEST_NAME, ())


def _check(names: Sequence[str], whose: str, longest: int, reserved: Sequence[str]) -> None:
    for place, name in enumerate(names):
        if not name.strip() or len(name) > longest or not name.isprintable():
            raise StreamsegError(
                f"{whose} name is 1 to {longest} printable characters, not {name[:120]!r}"
            )
        if name in reserved or name in names[:place]:
            raise StreamsegError(f"the name {name!r} is taken: choose another")


def route_name(course: Course, gates: Sequence[str], taken: Collection[str]) -> str:
    """As in "street to metro", and "street to metro (2)" for another lane."""
    name = _between(course, gates)
    lanes = (f"{name} ({lane})" if lane > 1 else name for lane in count(1))
    return next(free for free in lanes if free not in taken)


def is_named_for_gates(agent: Agent, gates: Sequence[str]) -> bool:
    if agent.course is None or not agent.name.startswith(name := _between(agent.course, gates)):
        return False
    lane = agent.name.removeprefix(name)
    return not lane or (lane[:2] + lane[-1] == " ()" and lane[2:-1].isdecimal())


def _between(course: Course, gates: Sequence[str]) -> str:
    ends = course.origin, course.destination
    return " to ".join(NOWHERE if gate == NO_GATE else gates[gate] for gate in ends)


def renamed(model: Model, names: Mapping[str, str]) -> Model:
    """Keys are gates' names, or routes' numbers or names. Routes follow their gates' new names."""
    numbers = {agent.name: agent.number for agent in model.agents}
    numbers |= {str(agent.number): agent.number for agent in model.agents}
    for key in names:
        if key not in numbers and key not in model.gate_names:
            like = get_close_matches(key, [*model.gate_names, *numbers], 1)
            cure = f"did you mean {like[0]!r}?" if like else "`streamseg inspect` lists them"
            raise StreamsegError(f"the model has no gate or route {key!r}: {cure}")
    gate_names = [names.get(name, name) for name in model.gate_names]
    check_gate_names(gate_names)

    chosen = {a.number: a.name for a in model.agents if not is_named_for_gates(a, model.gate_names)}
    chosen |= {numbers[key]: name for key, name in names.items() if key not in model.gate_names}
    for agent in model.agents:  # one whose gates keep their names keeps its own
        if is_named_for_gates(agent, gate_names) and agent.name not in chosen.values():
            chosen.setdefault(agent.number, agent.name)
    for agent in model.agents:
        if agent.course and agent.number not in chosen:
            chosen[agent.number] = route_name(agent.course, gate_names, chosen.values())
    agents = tuple(replace(agent, name=chosen[agent.number]) for agent in model.agents)
    check_names([agent.name for agent in agents])
    gates = model.gates and tuple(
        replace(gate, name=name) for gate, name in zip(gates_of(model), gate_names, strict=True)
    )
    return replace(model, agents=agents, gates=gates)


def new_names(old: Model, new: Model) -> tuple[dict[str, str], dict[str, str]]:
    """From old names to new, for the gates that are in both models, and then for the routes."""
    gates = {gate.id: gate.name for gate in gates_of(new)}
    routes = {route_identity(agent, new): agent.name for agent in new.agents}
    return (
        {gate.name: gates[gate.id] for gate in gates_of(old) if gate.id in gates},
        {a.name: routes[key] for a in old.agents if (key := route_identity(a, old)) in routes},
    )


def gates_of(model: Model) -> tuple[Gate, ...]:
    """The model's gates, each with an id of its own. Take ids from here, not from `model.gates`.

    Earlier releases could give two gates one id, and such a file cannot be mended without changing
    the model's id. The last of the two keeps it, since the history has it under that one's name.
    """
    gates = list(model.gates or ())
    taken = [gate.id for gate in gates]
    for place, gate in enumerate(gates):
        if gate.id in taken[place + 1 :]:
            taken[place] = next(free for n in count(2) if (free := f"{gate.id}-{n}") not in taken)
            gates[place] = replace(gate, id=taken[place])
    return tuple(gates)


def route_identity(agent: Agent, model: Model) -> str:
    """A model trained afresh uses the same numbers again, so the route's ends are part of it."""
    ends = (agent.course.origin, agent.course.destination) if agent.course else (NO_GATE,)
    if model.gates and NO_GATE not in ends:
        gates = gates_of(model)
        return f"route {agent.number} " + " ".join(gates[end].id for end in ends)
    return f"route {agent.number} " + " ".join(f"{x:.9g}" for x in agent.start.mean)
