"""With no model, a camera learns as it goes where people leave, and where it only loses them.

It tallies the ends that were linked and those that were not, on a coarse grid. Links are then
sought more warily at a door, where one person leaves and the next comes, than on the open floor.
"""

import math

from streamseg.arrays import Singles
from streamseg.inference.linking.params import LINK
from streamseg.inference.linking.rules import LinkRules, cell_of
from streamseg.kernels.jit import kernel_helper

EXIT_GRID = 36
LINKED_ENDS, LAST_ENDS = range(2)  # rows of a tally, (2, EXIT_GRID**2)
_FIRST_ODDS = math.exp(LINK.first_breaks)


@kernel_helper
def tally_end(tally: Singles, x: float, y: float, is_linked: bool, rules: LinkRules) -> None:
    """Counts it in its cell, and less in the eight around. A full cell forgets older ends."""
    row, column = divmod(cell_of(x, y, rules, EXIT_GRID), EXIT_GRID)
    for j in range(max(row - 1, 0), min(row + 2, EXIT_GRID)):
        for i in range(max(column - 1, 0), min(column + 2, EXIT_GRID)):
            cell, weight = j * EXIT_GRID + i, 1 / ((1 + abs(j - row)) * (1 + abs(i - column)))
            for kind in range(2):
                tally[kind, cell] *= 1 - weight / LINK.remembered_ends
            tally[LINKED_ENDS if is_linked else LAST_ENDS, cell] += weight


@kernel_helper
def exit_factor(tally: Singles, x: float, y: float, rules: LinkRules) -> float:
    """By which the tally changes the odds of a link from an end there. It is 1 at first."""
    cell, imagined = cell_of(x, y, rules, EXIT_GRID), LINK.imagined_ends / (1 + _FIRST_ODDS)
    linked = 1 + tally[LINKED_ENDS, cell] / (imagined * _FIRST_ODDS)
    return float((linked / (1 + tally[LAST_ENDS, cell] / imagined)) ** LINK.place_weight)
