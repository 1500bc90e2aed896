"""The line that tells a user of a misfit. Only the line is stored, so its kind is read from it."""

from typing import Literal

from streamseg.model.types import Bounds

Kind = Literal["times", "scene"]

_OF_TIMES = "the times do not fit the model"
IN_SECONDS = "send t in seconds, such as Date.now() / 1000"


def kind_of(message: str) -> Kind:
    """Wrong times are the sender's to mend, while a new model can mend a changed scene."""
    return "times" if message.startswith(_OF_TIMES) else "scene"


def of_times(finding: str) -> str:
    return (
        f"{_OF_TIMES}: {finding}; send the time at which each frame was taken, or its number "
        "with the frame rate"
    )


def of_unit(finding: str) -> str:
    return f"{_OF_TIMES}: {finding}; {IN_SECONDS}"


def of_view(finding: str) -> str:
    return (
        f"the trips do not fit the model: {finding}; if the camera was moved, put it back, or "
        "else train again with --from"
    )


def of_coordinates(finding: str, bounds: Bounds) -> str:
    return (
        f"the points do not fit the model's scene (x {bounds.x_min:g} to {bounds.x_max:g}, "
        f"y {bounds.y_min:g} to {bounds.y_max:g}): {finding}; "
        "restore the view and the coordinates that it was trained on, or train on this feed"
    )
