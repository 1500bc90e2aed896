"""The constants of the default method. They have no unit of length or time, and fit any scene."""

from typing import NamedTuple


class Weights(NamedTuple):
    """How much each kind of evidence counts. Angles are in radians, scores in nats."""

    heading: float = 1.2
    tails: float = 3.0  # Student's degrees of freedom
    persistence: float = 0.3  # of the offset, from one step to the next
    least_spread: float = 0.01
    one_walk_spread: float = 0.8  # added to that of an agent, over the number of its walks
    wobble: float = 0.03  # the variance of one step's heading
    slow: float = 0.1  # steps shorter than this share of the pace say little of their heading
    presence: float = 0.05
    start: float = 0.2
    end: float = 0.5
    turn: float = 4.0  # a switch is cheaper at a corner, and dearer on a straight
    sharpest_turn: float = 1.15
    unknown_spread: float = 0.2
    unknown_persistence: float = 0.7  # so that a gentle curve stays one segment
    unknown_step: float = -0.1
    unknown_start: float = 0.5
    unknown_switch: float = -1.5  # for entering or leaving
    shortest: int = 4  # steps in a segment; fewer would make one of the arc of a turn
    preference: float = 0.5  # of the learned transitions
    still: float = 3.0
    still_most: float = 2.0
    still_switch: float = -2.0


class Judgement(NamedTuple):
    """How the default method weighs a closed segment."""

    temper: float = 0.2  # steps are not independent, so their scores overstate the evidence
    ending: float = 4.0  # where the walk ended says most about where it was going
    trusted_ending: float = 1.5  # the same, for the confidence
    familiarity: float = 0.45
    least_support: float = -0.15  # below this, in nats a step, no agent explains the segment
    sharpness: float = 4.0


WEIGHTS, JUDGEMENT = Weights(), Judgement()
