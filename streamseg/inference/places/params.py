"""The numbers that decide what is a crossing or a visit. A *share* is of the view's longer side."""

from typing import NamedTuple


class PlaceParams(NamedTuple):
    margin_share: float = 0.003  # share by which someone must get past a line: swaying is less
    firm_margins: float = 2.0  # margins, past which they must get before turning back counts,
    firm_box: float = 0.5  # or this much of their box's shorter side: a box and a camera both shake
    least_travel: float = 2.0  # of those, for someone who is last seen just past a line
    carry_on_s: float = 0.5  # seconds: things are found late and lost early, as at the view's edge
    velocity_s: float = 0.6  # seconds at a path's end that give the velocity to carry on with
    most_inferred: float = 0.1  # of a line's crossings: where more are, its count is far less sure


PLACE = PlaceParams()
