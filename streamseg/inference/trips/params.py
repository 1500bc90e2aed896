"""The numbers that decide whether a passage is a trip, and which gates and route it gets.

A *share* is of the view's longer side. A passage's *extent* is how far it gets from its start. Its
*progress* runs from 0 to 1 along the whole way between two gates, of which it may show only some.
A *mismatch* with an example trip is in squared standard deviations.
"""

from typing import NamedTuple


class TripParams(NamedTuple):
    # The path that is kept.
    spacing_share: float = 0.01  # share between its points: finer detail changes no gate or route
    spacing_jitters: float = 4.0  # or this many times the jitter, so that standing adds no distance
    thinning: float = 1.5  # times the spacing, whenever the path has filled its room

    # What is no trip.
    least_walk_s: float = 2.0  # seconds at the usual speed: going less far is not moving,
    least_extent: float = 0.1  # unless it is this share, as in a view that is crossed in no time
    came_back: float = 0.3  # of its extent: ends nearer than this make it a round trip
    least_round_trip: float = (
        0.15  # share: a shorter one is a box that slid, or a look round a door
    )
    least_outing: float = 0.12  # share beyond its gate, for a trip back to it: no door's leaf
    least_strange_trip: float = 0.25  # share, for one with an unseen end that no example explains
    middle: float = 0.5  # progress that a trip passes: so of two unlinked halves, only one counts
    most_fragment: float = 0.55  # of its whole way: a longer passage counts, whatever its progress

    # Gates that were seen.
    touching: float = 0.4  # of a path, from an end: users may draw gates well inside the view
    gate_search_share: float = 0.005  # share between the places where a gate is looked for,
    gate_searches: int = 400  # and the most places on one path, which bounds the work
    astray: float = 0.5  # progress: examples further than this from an end cannot overrule its gate
    entrance_share: float = 0.02  # share: where examples start this near, people come into view
    entrance_examples: int = 2  # that must do so, as one may be a broken track

    # Someone who left the view, and was not lost.
    leaving_share: float = 0.03  # share: carried on this far, their path is outside the view,
    carried_on: float = 12.0  # mismatch: and no example is this near, to show a way on

    # Gates that were not seen, by the vote of the example trips that passed the same way.
    spread_share: float = 0.028  # share: the standard deviation of one's offset from an example
    near_heading_share: float = 0.03  # share of the path's end over which its heading is measured,
    far_heading_share: float = 0.12  # and a longer stretch, which steadies that
    far_heading_weight: float = 0.15  # the part that it has in the heading
    shortest_heading: float = 0.25  # of a stretch: a path shorter than this says ever less
    right_angle: float = 80.0  # mismatch of walking at right angles to an example
    most_turned: float = 40.0  # mismatch: any heading beyond 60 degrees is just as wrong
    other_end: float = 3.0  # mismatch of an example whose other end differs: a hint only
    other_end_weight: float = 0.5  # of the mismatch at the other end, where that has no gate
    farthest: float = 50.0  # mismatch: with no example nearer than this, nothing is inferred
    vote_width: float = 4.0  # mismatch: a vote weighs (1 + mismatch / width) ** -power,
    vote_power: int = 5  # which falls steeply, and yet lets distant examples be heard
    returning: float = 0.3  # the weight of a trip back to its own gate, which is often just a scrap
    unnamed: float = 0.2  # the weight of "no gate" in a forecast, which should name one if it can
    sharpening: float = 1.4  # the power of the votes that makes their shares true probabilities
    doubt: float = 0.03  # probability that is kept for what no example did

    # The route.
    outline_stride: float = 0.05  # share: finer detail, such as loitering, would shift the outline
    route_tails: float = 6.0  # degrees of freedom of Student's t: people stray from routes
    same_gate: float = 3.0  # nats for each gate that a trip shares with a route
    temper: float = 0.5  # power of the likelihood, whose outline points are not independent
    outlier_distance: float = 80.0  # squared Mahalanobis distance: beyond it a trip is on no route,
    outlier_share: float = 0.05  # unless it is within this share, as on a very narrow route
    outlier_confidence: float = 0.5  # the most for such a trip, which is labelled by its gates

    # Speed.
    least_moving_s: float = 0.01  # seconds: over less, a speed means nothing


TRIP = TripParams()
