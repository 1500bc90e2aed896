"""The model file: versioned JSON, checked on load against its own id."""

import json
import os
from dataclasses import replace
from pathlib import Path

import msgspec
import numpy as np

from streamseg.arrays import Floats, Ints
from streamseg.atomic import atomic_write
from streamseg.encoding import decode_text
from streamseg.errors import StreamsegError
from streamseg.model.names import check_gate_names, check_names
from streamseg.model.scaling import FOOTFALL_GRID, LINK_GRID, PACE_GRID
from streamseg.model.types import (
    EXAMPLE_POINTS,
    GAP_KNOTS,
    MOST_AGENTS,
    MOST_GATES,
    NO_GATE,
    OUTLINE_POINTS,
    Agent,
    Gaussian,
    Model,
    as_plain,
)

FORMAT_VERSION = 2


class _Header(msgspec.Struct):
    """What every format has. It is read first, as a later format's other fields may differ."""

    format_version: int
    id: object = None


def load_model(path: str | os.PathLike[str]) -> Model:
    """Read a model that `streamseg train` wrote. Raises StreamsegError if it is damaged."""
    try:
        return model_from_json(Path(path).read_bytes())
    except OSError as error:
        raise StreamsegError(f"cannot read the model {path}: {error.strerror}") from error
    except StreamsegError as error:
        raise StreamsegError(f"{path}: {error}") from error


def save_model(model: Model, path: Path) -> None:
    with atomic_write(path) as file:
        file.write(model_to_json(model))


def model_to_json(model: Model) -> bytes:
    """A line for each field, agent and gate, so that the file can be read and compared."""
    version = 1 if model.gates is None else FORMAT_VERSION  # so earlier releases still read it
    document = {"format_version": version, "id": model.id, **as_plain(model)}
    fields = {key: _compact(value) for key, value in document.items()}
    for key in ("agents", "gates"):
        if document.get(key):
            fields[key] = "[\n    " + ",\n    ".join(map(_compact, document[key])) + "\n  ]"
    lines = ",\n".join(f'  "{key}": {text}' for key, text in fields.items())
    return f"{{\n{lines}\n}}\n".encode()


def model_from_json(data: bytes) -> Model:
    try:
        text = decode_text(data, notes=[])  # a wrong letter would not match the id
        header = msgspec.json.decode(text, type=_Header)
    except msgspec.ValidationError as error:
        raise StreamsegError(
            "this is not a model: it has no format_version; train one first"
        ) from error
    except (msgspec.DecodeError, RecursionError, StreamsegError) as error:
        raise _damaged("it is not whole JSON") from error
    if not 1 <= header.format_version <= FORMAT_VERSION:
        raise StreamsegError(
            f"the model has format version {header.format_version}, and this release reads "
            f"versions up to {FORMAT_VERSION}: upgrade streamseg"
        )
    try:
        model = msgspec.json.decode(text, type=Model, dec_hook=_array)
        _check_model(model)
    except (msgspec.DecodeError, OverflowError, RecursionError, StreamsegError) as error:
        raise _damaged(str(error)) from error
    if model.examples is not None:
        model = replace(model, examples=model.examples.astype(np.int64))
    if model.id != header.id:
        raise StreamsegError(
            "the model is damaged or was edited, as its content does not match its id: restore "
            "the file, and change names with `streamseg rename`"
        )
    return model


def _compact(value: object) -> str:
    return json.dumps(value, separators=(",", ":"), allow_nan=False, ensure_ascii=False)


def _damaged(cause: str) -> StreamsegError:
    return StreamsegError(f"the model is damaged ({cause}): restore the file or train again")


def _array(_: type, numbers: object) -> Floats:
    """msgspec's hook for arrays. It adds the field's path to a ValueError or TypeError."""
    array = np.array(numbers, dtype=np.float64)
    if not np.isfinite(array).all():
        raise ValueError("an array is not finite")
    return array


def _check_model(model: Model) -> None:
    """What the types cannot say. The kernels index by these values, and check nothing."""
    agents, gates, motion, bounds = model.agents, model.gates or (), model.motion, model.bounds
    _require(len(gates) <= MOST_GATES, f"it has over {MOST_GATES} gates")
    check_gate_names(model.gate_names)
    for gate in gates:
        _shaped(None, 2, polygon=gate.polygon)
        _require(len(gate.polygon) >= 3, "a gate is not a polygon")
    _require(1 <= len(agents) <= MOST_AGENTS, f"it needs 1 to {MOST_AGENTS} agents")
    _require(len({agent.number for agent in agents}) == len(agents), "agents share a number")
    check_names([agent.name for agent in agents])
    ends = range(NO_GATE, len(gates))
    for agent in agents:
        _check_agent(agent, ends)
    _require(bounds.x_min < bounds.x_max and bounds.y_min < bounds.y_max, "bounds are empty")
    _shaped(len(agents), len(agents), transitions=model.transitions)
    _positive(step_s=model.step_s, switch_cost=model.switch_cost, transitions=model.transitions)
    _require(np.allclose(model.transitions.sum(axis=1), 1), "transitions are not probabilities")
    _shaped(PACE_GRID, PACE_GRID, pace=motion.pace)
    _positive(pace=motion.pace, longest_step=motion.longest_step, jitter=motion.jitter)
    if linking := model.linking:
        _shaped(len(GAP_KNOTS), miss=linking.miss, swerve=linking.swerve, gaps=linking.gaps)
        _shaped(LINK_GRID, LINK_GRID, breaks=linking.breaks, births=linking.births)
        _positive(miss=linking.miss, swerve=linking.swerve)
    if model.examples is not None:
        _shaped(None, 2 + 2 * EXAMPLE_POINTS, examples=model.examples)
        _require(np.isin(model.examples[:, :2], ends).all(), "an example has no such gate")
    if model.ground is not None:
        _shaped(3, 3, ground=model.ground)


def _check_agent(agent: Agent, ends: range) -> None:
    _require(0 <= agent.number < 2**31, "an agent's number is not a count")
    _positive(
        weight=agent.weight, unseen_before=agent.unseen_before, unseen_after=agent.unseen_after
    )
    dynamics = agent.dynamics
    _shaped(2, 2, transition=dynamics.transition)
    _shaped(2, drift=dynamics.drift)
    _check_covariance("process_noise", dynamics.process_noise, 2)
    _check_covariance("observation_noise", dynamics.observation_noise, 2)
    _check_gaussian(agent.start, 2)
    _check_gaussian(agent.end, 2)
    _shaped(None, 4, footfall=agent.footfall)
    cells, steps = agent.footfall[:, 0], agent.footfall[:, 1]
    on_grid = (cells >= 0) & (cells < FOOTFALL_GRID**2) & (steps > 0)
    _require(on_grid.all(), "footfall is off the grid")
    if course := agent.course:
        _require(course.origin in ends and course.destination in ends, "a course has no such gate")
        _check_gaussian(course.outline, 2 * OUTLINE_POINTS)
        _shaped(None, 2, path=course.path)
        _require(len(course.path) >= 2, "a course's path is not a line")


def _check_gaussian(gaussian: Gaussian, size: int) -> None:
    _shaped(size, mean=gaussian.mean)
    _check_covariance("covariance", gaussian.covariance, size)


def _check_covariance(name: str, matrix: Floats, size: int) -> None:
    _shaped(size, size, **{name: matrix})
    valid = (matrix == matrix.T).all() and np.linalg.eigvalsh(matrix).min() > 0
    _require(valid, f"{name} is not a covariance")


def _positive(**values: float | Floats) -> None:
    for name, value in values.items():
        _require(np.all(value > 0), f"{name} is not positive")


def _shaped(rows: int | None, *columns: int, **arrays: Floats | Ints) -> None:
    """Require one shape of all the arrays. None allows any number of rows."""
    for name, array in arrays.items():
        shape = (*array.shape[:1], *columns) if rows is None else (rows, *columns)
        _require(array.shape == shape, f"{name} has the shape {array.shape}, not {shape}")


def _require(condition: object, otherwise: str) -> None:
    if not condition:
        raise StreamsegError(otherwise)
