"""The vote on an object's class, in a fixed room. Each point that has a class casts one."""

from typing import Annotated

import numpy as np

from streamseg.arrays import Ints
from streamseg.kernels.jit import kernel_helper
from streamseg.kernels.structs import Field, Struct

CANDIDATE_CLASSES = 4  # the vote is exact unless an object's points have more classes than this
_MOST_VOTES = 2**30


class Ballot(Struct):
    classes: Annotated[Ints, Field(np.int32, CANDIDATE_CLASSES)]  # their numbers; 0 is none
    votes: Annotated[Ints, Field(np.int32, CANDIDATE_CLASSES)]


@kernel_helper
def vote(ballot: Ballot, class_number: int, votes: int) -> None:
    """The Space-Saving count: a class that finds no room takes over the weakest one's votes."""
    if votes == 0:
        return
    place = 0
    for k in range(CANDIDATE_CLASSES):
        if ballot.classes[k] == class_number:
            place = k
            break
        if ballot.votes[k] < ballot.votes[place]:
            place = k
    ballot.classes[place] = class_number
    ballot.votes[place] = min(ballot.votes[place] + votes, _MOST_VOTES)


@kernel_helper
def add_votes(ballot: Ballot, more: Ballot) -> None:
    for k in range(CANDIDATE_CLASSES):
        vote(ballot, more.classes[k], more.votes[k])


@kernel_helper
def clear_votes(ballot: Ballot) -> None:
    for k in range(CANDIDATE_CLASSES):
        ballot.classes[k] = ballot.votes[k] = 0


@kernel_helper
def commonest_class(ballot: Ballot) -> int:
    best = 0
    for k in range(CANDIDATE_CLASSES):
        best = k if ballot.votes[k] > ballot.votes[best] else best
    return int(ballot.classes[best])
