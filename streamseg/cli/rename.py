from pathlib import Path
from typing import Annotated

import typer

from streamseg.cli.offline import ModelPath
from streamseg.cli.printing import print_written
from streamseg.errors import StreamsegError


def rename(
    model_path: ModelPath,
    pairs: Annotated[
        list[str],
        typer.Argument(
            metavar="OLD=NEW...",
            help="OLD is a gate's name, or a route's number or name. NEW is its new name.",
        ),
    ],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="The model file to write. Default: overwrite MODEL.",
        ),
    ] = None,
) -> None:
    """Give gates and routes names of your own.

    A route that you have not named is called after its gates, and changes with them. Only the
    file changes, so `publish` it to give a camera the new names. A learner goes on improving an
    early model that you rename, and keeps your names.
    """
    from streamseg.model.file import load_model, save_model
    from streamseg.model.names import renamed

    names = {}
    for pair in pairs:
        old, equals, name = pair.partition("=")
        if not equals:
            raise StreamsegError(f'{pair!r} is not OLD=NEW, as in top-left="the street"')
        names[old.strip()] = name.strip()
    model = renamed(load_model(model_path), names)
    save_model(model, output or model_path)
    print_written(output or model_path, f"model {model.id}")
