"""The numbers that decide which tracks are taken for one object.

None has a unit of the picture, or depends on the frame rate. A *sample* is the mean of a track's
points over a few tenths of a second. A *share* is of the view's longer side. The *twin distance*
is how near two boxes must be to lie on one object. What training learns of one scene's tracker is
not here, but in the model's `linking`.
"""

from typing import NamedTuple


class LinkParams(NamedTuple):
    # Samples, and the position and velocity that are fitted to them.
    sample_steps: float = 0.45  # time steps a sample: just over two samples to a step
    shortest_sample_s: float = 0.3  # seconds: over less, jitter drowns the velocity
    fit_samples: int = 4  # in one straight-line fit: more would cut corners
    reach_steps: float = 2.0  # longest steps: a point this much too far is another object's

    # Splitting an id where it seems to change person.
    settling_samples: int = 6  # that a sample waits: a fit after it, and that fit's rivals
    split_rivals: int = 2  # later samples: the split goes where the break is sharpest
    split_distance: float = 19.0  # squared standard deviations: low, as a needless split is mended

    # Which pairs of an end and a start are looked at.
    overlap_samples: float = 2.5  # that a start may precede its end: a new box often comes early
    unseen_speed_up: float = 1.5  # times their own speed, on top of the usual: nobody is faster
    least_odds: float = 0.02  # below these, a pair could not win even with no rival
    most_odds: float = 1e11  # stands for certainty, and keeps sums of odds exact enough
    most_neighbours: int = 200  # tracklets from a row of cells: bounds the work in any crowd

    # The odds that a start continues an end.
    tails: int = 4  # degrees of freedom of Student's t: people swerve more than a normal allows
    turn_odds: float = 0.018  # against going straight, that someone turned while unseen
    turn_miss: float = 0.15  # seconds of walking, for each second unseen: a turn's wider miss
    turn_swerve: float = 0.6  # of the speed: a turn's wider change of velocity
    pause_odds: float = 0.03  # against going straight, that someone slowed or stopped
    pause_width: float = 2.5  # miss scales, about sqrt(2 pi): a pause spreads over the whole gap
    same_id_odds: float = 6.8  # for each sample, in place of a gap's density: an id mostly holds
    returning_id_odds: float = 4.1  # the same after a long gap, as a tracker may reuse an id
    brief_gap_samples: float = 6.0  # beyond these, a gap is long
    id_only_odds: float = 3.0  # for one id within reach, where too few points give no velocity
    place_weight: float = 1.4  # power of the learned odds of a break there, which blurring flattens

    # The rival story, that the start is someone new.
    newcomer_spread: float = 1.2  # usual speeds squared: twice the variance of their velocity
    newcomer_tail: float = 4.0  # nats: no speed is rarer than this, or cyclists would always link
    idlers: float = 0.2  # the part of all newcomers who hardly move at first
    idler_narrowing: float = 20.0  # times less variance that those have

    # Deciding.
    propagation_rounds: int = 5  # of belief propagation: rivals further away change nothing
    least_probability: float = 0.6  # of a link: a wrong one costs two people, a missed one few

    # Doubles: two boxes on one object.
    twin_s: float = 0.2  # seconds of the usual walk, in the twin distance: less than a body's width
    twin_share: float = 0.015  # share: the most that it may be, where things move fast
    rigid_reach: float = 2.0  # twin distances, for a box that keeps its offset from the other
    rigid_drift: float = 0.2  # twin distances that the offset may change by: companions' does more
    twin_search: float = 4.0  # twin distances between single points, which are noisier than samples
    shadowed_part: float = 0.7  # of a double's samples lie on its twin: passers-by part sooner
    fewest_shadowed: int = 3  # samples: fewer are a chance meeting
    parted_samples: int = 5  # of silence, after which a twin has ended and its double takes over
    takeover_distance: float = 4.0  # twin distances gone together: two may well stand at one door

    # Boxes. A box's *size* is the side of a square of its area.
    box_smoothing: float = 0.4  # the part that a new point has in the running mean of a box's sides
    slow_smoothing: float = 0.15  # the same for its confidence and its noise, which vary more
    usual_sizes: float = 0.6  # sizes a second: a walk, where training has not measured the pace
    noise_speed: float = 8.0  # times a box's noise, a second: the speed that shaking can feign
    side_on: float = 1.5  # times as wide as high: a vehicle, which goes that many widths a second
    small_box: float = 0.03  # share: a view holds fewer of a larger size, so fewer are newcomers
    top_sizes: float = 5.0  # sizes a second: a car in town, which may be beyond the scale's reach
    size_change: float = 0.15  # log of the ratio by which a size changes at a link, with no gap,
    size_growth: float = 0.1  # and more for each second, as things come nearer
    size_variety: float = 0.6  # log of the ratio by which two objects' sizes differ
    other_class_change: float = 0.35  # log ratio: with another class too, one id has two objects
    blind_miss: float = 2.0  # times the miss, where only one of the two has a velocity
    blind_odds: float = 8.0  # for such a scrap, which is seldom an object's whole passage
    twin_overlap: float = 0.55  # intersection over union: those side by side have far less
    rider_width: float = 0.6  # of a rider's box that lies on the vehicle's, across,
    rider_height: float = 0.25  # and down
    cut_height: float = 0.75  # of a box's height: one that is suddenly less may have been cut,
    cut_width_change: float = 0.3  # log ratio: if it is about as wide as before
    longest_cut_s: float = 4.0  # seconds: after these, the new height is believed

    # What is no object at all, such as an insect near the lens: brief, doubtful and darting.
    clutter_s: float = 2.5  # seconds: real objects that are this fast are in view for longer
    clutter_confidence: float = 0.6  # below it, the detector was unsure throughout
    clutter_speed: float = 2.5  # longer sides of its box a second: beyond a sprint

    # Someone who is lost while still, as a detector loses those who sit.
    still_speed: float = 0.15  # of the usual speed: slower is still,
    slowing: float = 0.25  # if it is also less than this of their own: some walk far off, or slowly
    least_still_s: float = 1.2  # seconds for which they must have been so
    view_edge: float = 0.04  # share: nearer than this to an edge, they may just have left
    rising_tolerances: float = 3.0  # of the path, from where they were to where they are found,
    rising_sizes: float = 0.25  # or this much of their box's size
    return_rate: float = 0.05  # a second, in place of a gap's density and the odds of a break
    crowd: float = 10.0  # tracklets: with more, newcomers and rivals each make a return less likely
    present_samples: float = 4.0  # of silence, after which the live view takes anyone else for gone

    # The path of a passage.
    tolerance_share: float = 0.002  # share, on each axis, that it may stray from the samples
    tolerance_jitters: float = 1.0  # or this many times the jitter, which is not worth keeping
    opening_s: float = 0.5  # seconds after the first point, in which the input is just beginning
    longest_piece_s: float = 60.0  # seconds: so that a long stay is known of while it lasts

    # What is assumed until training has measured it. It suits people on foot.
    first_miss_s: float = 0.06  # seconds of walking by which a prediction misses, with no gap
    first_miss_growth: float = 0.09  # and more for each second of the gap
    first_swerve: float = 0.12  # of the speed by which the velocity changes, with no gap
    first_swerve_growth: float = 0.08  # and more for each root second, as in a random walk
    first_gap_samples: float = 8.0  # the mean gap: about as long as passing behind someone
    first_breaks: float = -1.0  # log-odds that a track which ends is continued: most just leave
    first_births: float = 1.0  # log of newcomers a second in the view: a crowd, so links are wary

    # With no model, these replace two of those: even the pace is a guess, so long gaps say less.
    guessed_gap_samples: float = 4.0
    guessed_swerve_growth: float = 0.15

    # With no model, learning where tracks end for good.
    imagined_ends: float = 3.0  # in each cell, at the first odds: a few real ones say little
    remembered_ends: float = 200.0  # of a cell's latest, so that it follows a camera that is moved


LINK = LinkParams()
