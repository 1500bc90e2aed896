"""`streamseg inspect`"""

import math
import re
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from streamseg.cli.option_groups import with_groups
from streamseg.cli.overwriting import refuse_to_overwrite
from streamseg.cli.reading import load_places
from streamseg.errors import StreamsegError

from .background import Background, background_options

if TYPE_CHECKING:
    from rich.table import Table

    from streamseg.arrays import Floats
    from streamseg.model.places import Places
    from streamseg.model.types import Model

LIKELY_SWITCH = 0.2

_MODEL_KEY = re.compile(rb'"format_version"\s*:\s*\d')
_PLACES_KEY = re.compile(rb"size|line|zone|gate|ignore", re.IGNORECASE)


@with_groups(behind=background_options)
def inspect(
    behind: Background,
    model_path: Annotated[
        Path | None,
        typer.Argument(
            metavar="[MODEL]", help="A model file, from `train` or `fetch`; or a file of places."
        ),
    ] = None,
    places_path: Annotated[
        Path | None,
        typer.Option("--places", metavar="FILE", help="Also show this file's places."),
    ] = None,
    map_path: Annotated[
        Path | None,
        typer.Option(
            "--map", metavar="FILE.png", help="Also draw it all, with axes, in this file."
        ),
    ] = None,
) -> None:
    """Show a model's gates and routes and how well it fitted, or a camera's places, or both."""
    from rich.console import Console

    from streamseg.model.file import load_model
    from streamseg.model.places import NO_PLACES

    if not map_path and any(behind):
        raise StreamsegError("--background and --y-up are for the map: add --map FILE.png")
    if model_path and not places_path and _holds_places(model_path):
        model_path, places_path = None, model_path
    model = load_model(model_path) if model_path else None
    places = load_places(places_path) if places_path else NO_PLACES
    if not model and places == NO_PLACES:
        raise StreamsegError("there is nothing to show: name a model, or a file with some places")
    if map_path:
        _write_map(model, places, map_path, behind)
    console = Console(markup=False, emoji=False, highlight=False)
    console.width = console.width if console.is_terminal else 400
    if model:
        _print_summary(model)
        if model.gates:
            console.print(_gates(model), "")
        console.print(_routes(model))
    if places_path:
        console.print(*["\n"] * bool(model), _places(places))


def _holds_places(path: Path) -> bool:
    """By its first keys, so that a damaged file gets the message that suits its kind."""
    with suppress(OSError), path.open("rb") as file:
        start = file.read(4096).replace(b"\0", b"")  # as in UTF-16
        return bool(_PLACES_KEY.search(start)) and not _MODEL_KEY.search(start)
    return False


def _places(places: "Places") -> "Table":
    from ..terminal import plain_table

    table = plain_table("place", "kind", "corners")
    kinds = {"line": places.lines, "zone": places.zones, "gate": places.gates}
    for kind, shapes in (kinds | {"ignored": places.ignore}).items():
        for name, shape in shapes.items():
            table.add_row(name, kind, "  ".join(f"{x:g}, {y:g}" for x, y in shape))
    return table


def _print_summary(model: "Model") -> None:
    training, x_min, y_min, x_max, y_max = model.training, *model.bounds
    ending = "converged" if training.converged else "stopped"
    digits = _decimals(model)
    print(
        f"model    {model.id}, {model.method} method, {len(model.gate_names)} gates, "
        f"{len(model.agents)} routes"
    )
    print(
        f"scene    x {x_min:.{digits}f} to {x_max:.{digits}f}, y {y_min:.{digits}f} to "
        f"{y_max:.{digits}f}; a step every {model.step_s:g} s; boxes by their {model.anchor}"
    )
    print(f"trained  on {training.walks:,} paths from {training.tracks:,} moving tracks")
    print(
        f"fit      {ending} after {len(training.objective) - 1} iterations; log-likelihood a path "
        f"{training.objective[0]:.2f} at first, {training.objective[-1]:.2f} at last\n"
    )


def _write_map(model: "Model | None", places: "Places", path: Path, behind: Background) -> None:
    from streamseg.atomic import atomic_write

    from ..report.build import build_map

    if path.suffix.lower() != ".png":
        raise StreamsegError(f"cannot write {path}: end its name with .png")
    refuse_to_overwrite(path, "the background", behind.picture)
    with atomic_write(path) as file:
        picture, unspelt = build_map(model, *behind, places)
        file.write(picture)
    for name in unspelt:
        typer.echo(f"streamseg: warning: no installed font has the letters of {name!r}", err=True)
    typer.echo(f"wrote {path}", err=True)


def _gates(model: "Model") -> "Table":
    """The trips are those that the model keeps as examples."""
    from ..terminal import plain_table

    table = plain_table("gate", ">position", ">trips from it", ">trips to it")
    for place, gate in enumerate(model.gates or ()):
        used = ["-", "-"] if model.examples is None else (model.examples[:, :2] == place).sum(0)
        table.add_row(gate.name, _position(model, gate.polygon.mean(axis=0)), *map(str, used))
    return table


def _routes(model: "Model") -> "Table":
    from ..terminal import plain_table

    table = plain_table(
        ">route",
        "name",
        "from",
        "to",
        ">share",
        ">start",
        ">end",
        ">unseen",
        ">stays",
        "switches to",
    )
    gates = (*model.gate_names, "-")  # NO_GATE is the last
    for place, (agent, row) in enumerate(zip(model.agents, model.transitions, strict=True)):
        others = [(chance, model.agents[k].number) for k, chance in enumerate(row) if k != place]
        leaving = sum(chance for chance, _ in others)
        likely = sorted(others, reverse=True)
        course = agent.course
        table.add_row(
            str(agent.number),
            agent.name,
            *((gates[course.origin], gates[course.destination]) if course else ("-", "-")),
            f"{agent.weight:.1%}",
            _position(model, agent.start.mean),
            _position(model, agent.end.mean),
            f"{agent.unseen_before:.1f}, {agent.unseen_after:.1f}",
            f"{row[place]:.3f}",
            ", ".join(f"{n} ({c / leaving:.0%})" for c, n in likely if c > LIKELY_SWITCH * leaving),
        )
    return table


def _position(model: "Model", xy: "Floats") -> str:
    return ", ".join(f"{value:.{_decimals(model)}f}" for value in xy)


def _decimals(model: "Model") -> int:
    """Enough to show a hundredth of the scene."""
    return max(2 - math.floor(math.log10(model.bounds.x_max - model.bounds.x_min)), 0)
