"""`streamseg fetch`"""

from pathlib import Path
from typing import Annotated

import typer

from streamseg.cli.printing import print_written
from streamseg.cli.redis_options import RedisUrl
from streamseg.errors import StreamsegError


def fetch(
    camera: Annotated[str, typer.Option(metavar="CAM", help="The camera whose model to save.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="MODEL", help="The model file to write.")
    ],
    redis: RedisUrl = None,
) -> None:
    """Save a camera's model to a file, to inspect, rename or keep it.

    This is the model that was last learned or published for the camera. If there is none, it is
    the one that the daemon has used for it through --model.
    """
    from streamseg.model.file import save_model
    from streamseg.streams.server.connection import connect, explained
    from streamseg.streams.server.keys import CameraKeys
    from streamseg.streams.store.models import latest_model

    keys = CameraKeys(camera)
    with explained(redis), connect(redis) as client:
        model = latest_model(client, keys)
    if model is None:
        raise StreamsegError(
            f"camera {camera} has no model: `streamseg status` lists the cameras, "
            "and shows how far learning is"
        )
    save_model(model, output)
    print_written(output, f"model {model.id}")
