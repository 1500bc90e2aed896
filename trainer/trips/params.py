"""Every number that decides how linking, gates and routes are learned.

Each step has one frozen dataclass, and each field states its unit and then its reason. Units:

- scenes: a length, as a share of the longer side of the scene's bounds
- samples: a time, in the linker's samples of a track (`LinkRules.sample_s`)
- cells: a length, in cells of the grid that the linking maps lie on
- share, quantile: a number from 0 to 1

Changing a value changes the models that are trained afterwards, and no stored one.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class LinkingParams:
    """How a tracker's way of breaking tracks is measured. Read by `linking.py`."""

    rounds: int = 3
    """Rounds of linking and counting. Each one links by the statistics of the one before."""
    most_points: int = 600_000
    """Points that the statistics are learned from, to bound the time taken."""
    most_cut_points: int = 150_000
    """Points of the tracks that trial gaps are cut into, to bound the time taken."""
    piece_samples: int = 6
    """Samples between two trial gaps: enough to measure a velocity at each end."""
    least_moving_speed: float = 0.5
    """Times the usual speed, summed over both sides of a gap. Standing says nothing of a miss."""
    prior_cases: int = 10
    """Imagined cases that agree with the first guess, so that a few real ones do not decide."""
    rough_ends: float = 1.3
    """Times the error at a trial gap. Real tracks end where the tracker has trouble."""
    narrowest_scale: float = 0.5
    """Share of the first guess's error. Simulated tracks are smoother than any real break."""
    missed_gaps: float = 0.25
    """Imagined gaps for each one that was linked, since linking misses the long ones."""
    blur: float = 0.11
    """Scenes, for one track. The maps of breaks and births are blurred less as tracks add up."""
    blur_power: float = -0.2
    """Power of the number of tracks that scales the blur, as in Silverman's rule."""
    blur_limits: tuple[float, float] = (0.02, 0.06)
    """Shares of the grid's side. A map neither shows single tracks nor loses the scene's shape."""
    peak_ratio: float = 2
    """Times the blurred count, above which a cell is a peak. A narrow door must stay narrow."""
    peak_blur: float = 0.6
    """Cells. A peak reaches its neighbours, since a door may lie on a cell's edge."""
    prior_ends_per_blur: float = 0.3
    """Imagined ends in a square as wide as the blur, so that an empty place has even odds."""
    prior_ends_share: float = 0.05
    """Share of all ends, imagined evenly over the grid, so that no place's odds are certain."""
    stray_births: float = 0.1
    """Share of newcomers that may turn up anywhere, as those do whom the tracker finds late."""


@dataclass(frozen=True)
class SceneParams:
    """Which trips gates and routes are learned from. Read by `scene.py`."""

    path_points: int = 34
    """Points along a trip's path. Every third is then a point of an example."""
    least_extent: float = 0.25
    """Share of the usual trip's extent. A shorter chain is a fragment, and its ends no gates."""
    least_seen: float = 0.7
    """Share of its way for which a trip was seen. One that is mostly inferred shows no route."""
    most_examples: int = 2400
    """Trips kept in the model to infer unseen ends by, which bounds its size and each search."""
    fewest_examples: int = 30
    """Trips. With fewer, the nearest example is a poor guide, so an unseen end stays unknown."""


@dataclass(frozen=True)
class GateParams:
    """How the ends of trips are gathered into gates. Read by `gates.py`."""

    most_trips: int = 4000
    """Trips that gates are learned from, to bound the time taken."""
    most_gates: int = 20
    """Gates, the busiest. A table of more cannot be read."""
    fewest_ends: int = 3
    """Ends at one place. One or two are where the tracker happened to lose someone."""
    least_near_share: float = 0.001
    """Share of all ends that lie near an end, since chance gathers more in a long recording."""
    least_gate_share: float = 0.004
    """Share of all ends that a gate needs if `most_gates` places compete, and less if fewer do."""
    near: float = 0.035
    """Scenes. Ends this close are at one place: about the width of a door."""
    heading_share: float = 0.125
    """Share of a path over which the heading at its end is taken, so that jitter evens out."""
    passed_beyond: float = 3
    """Times `near`. Whoever ends within this of a place has not passed through it."""
    rim: float = 0.12
    """Scenes. Ends this close to the outline of all ends are at the edge of the view."""
    least_ending_at_rim: float = 0.4
    """Share of the trips near a gate that end there. Many walk along the edge of a view."""
    least_ending_inside: float = 0.75
    """Share of the trips near a gate that end there. Inside, a place may be a blind spot."""
    density_radius: float = 0.25
    """Times `near`: the least radius in which ends are counted, to tell two doors apart."""
    sparse_radius: float = 0.5
    """Scenes, over the root of the number of ends. Few ends need a wider radius."""
    sparse_ends: int = 100
    """Ends added under that root, so that a handful are not all counted as one place."""
    neighbours: int = 16
    """Ends that each end may join a peak through, to bound the time taken."""
    neighbour_reach: float = 1.5
    """Times the density's radius. Ends further apart have empty ground between them."""
    valley: float = 0.4
    """Share of the lesser peak of density. Two gates have less than this between them."""
    valley_luck: float = 1.5
    """Standard deviations of a count, by which a valley must be deeper than chance makes it."""
    outlying: float = 0.03
    """Share of a gate's ends, on each side, that are left out of its width as strays."""
    widest: float = 0.2
    """Scenes. A wider opening is cut up, since a user can add gates' counts but not divide them."""
    halving_rounds: int = 20
    """Rounds of k-means that cut an opening in two, which is ample for two clusters."""
    widest_road: float = 0.4
    """Scenes. Parallel lanes make one gate up to this width, since they are one road."""
    lanes_apart: float = 0.1
    """Scenes. Lanes with a wider gap between them are different roads."""
    parallel: float = 0.85
    """Mean of cos(2 angle) over the headings. On a road they agree, and at a door they fan out."""
    beside: float = 1.5
    """Times `near`. A way in joins its way out, and stragglers a gate, across a gap this wide."""
    one_way_contrast: float = 0.6
    """Difference in two places' shares of starts, above which one is a way in and one a way out."""
    stragglers_of_gate: float = 0.15
    """Share of the neighbouring gate's ends, below which a place may be only its fringe."""
    stragglers_of_all: float = 0.01
    """Share of all ends, above which a place is a gate, however busy its neighbour is."""
    held: float = 0.99
    """Quantile of a gate's ends that each side of its polygon holds, so strays do not swell it."""
    margin: float = 0.02
    """Scenes, around those ends. Later trips end a little further out than any so far."""
    least_depth: float = 0.25
    """Times `margin`, from a gate's centre to a side that a neighbour cuts, so it is not empty."""


@dataclass(frozen=True)
class RouteParams:
    """How trips are sorted into routes. Read by `routes.py`."""

    fewest_trips: int = 3
    """Trips on a route or a lane. Two alike may be one couple."""
    least_share: float = 0.002
    """Share of all trips that a route needs, since chance gathers more in a long recording."""
    most_routes: int = 40
    """Routes, unless the user asks for more. Each one costs time at every step of every track."""
    most_lanes: int = 8
    """Lanes between two gates, to bound the search."""
    most_clustered: int = 600
    """Trips of one pair of gates that lanes are fitted to. Ward's method takes their square."""
    stations: int = 6
    """Places along a trip where its offset is measured: enough to show a way round an obstacle."""
    station_reach: float = 1 / 3
    """Share of the way searched for a station's nearest place, to keep off a U's other arm."""
    least_spread: float = 0.01
    """Scenes. No lane is taken to be narrower, or a few trips in file would make one."""
    lane_parameters: int = 9
    """Parameters that BIC charges for a lane: fewer than it has, as its features are correlated."""
    patience: float = 2
    """Lanes' prices by which BIC may fall below its best before the search for more lanes ends."""
    fit_rounds: int = 20
    """Rounds of hard EM, to bound a fit that does not settle."""
    lanes_apart: float = 1.7
    """Standard deviations between two lanes, at some station. Nearer ones cannot be told apart."""
    lanes_luck: float = 3.0
    """Standard errors added to that, since clustering sets small lanes apart by chance."""
    stray: float = 3.5
    """Times the usual trip's distance from its route. A trip further off would blur the route."""
    loosest: float = 0.1
    """Share of a route's length that its usual trip may lie from it. Wanderers lie further."""
    gate_slack: float = 0.04
    """Scenes added to that for a direct route, since wide gates spread even a short one."""
    direct: float = 0.5
    """Share of a route's length that its ends lie apart. With less, it doubles back."""
    handful: int = 12
    """Trips. A route with fewer may be only a variant of a busier one."""
    variant_spreads: float = 10.0
    """Times the two routes' spread, within which it is a variant. Lanes are tight, and stay."""
    farthest_variant: float = 0.2
    """Scenes. A route that is ever further from the busier one is its own, however loose."""
    farthest_merged: float = 0.12
    """Scenes. The mean of two routes further apart is nobody's way, so the rarer is left out."""
    end_weights: tuple[float, float] = (0.75, 1.0)
    """Weights of a path's start and end, so that merged routes keep destinations apart longest."""


@dataclass(frozen=True)
class CourseParams:
    """How a route's outline and drawn path are fitted to its trips. Read by `courses.py`."""

    least_spread: float = 0.006
    """Scenes, at each point of an outline, so that a tracker's noise puts no trip off its route."""
    prior_trips: int = 2
    """Imagined trips beside the route, so that a few real ones leave room for more."""
    prior_shift: float = 0.03
    """Scenes by which those are shifted: about a lane."""
    prior_smoothness: float = 3
    """Points of the outline over which a shift fades, since people keep to their side."""
    most_compared: int = 300
    """Trips among which the most alike are sought, which takes the square of their number."""
    alike: float = 0.4
    """Quantile of a trip's distances to the rest. Under a half, it finds one side of a pillar."""
    drawn_from: int = 7
    """Trips that are averaged for the drawn path: enough to smooth it, and all on one side."""


LINKING = LinkingParams()
SCENE = SceneParams()
GATES = GateParams()
ROUTES = RouteParams()
COURSES = CourseParams()
