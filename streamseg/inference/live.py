"""A view of the open tracks, with the labels and destinations that they now seem to have."""

from streamseg.inference.state import State
from streamseg.tracks.records import UNKNOWN
from streamseg.tracks.schemas import LineNow, LiveTrack, ZoneNow


def live_tracks(state: State, most: int | None) -> list[LiveTrack]:
    """The latest seen come first."""
    state.linker.catch_up(state.slots)
    tracks, slots = state.tracker.tracks, state.tracker.open_slots()[::-1]
    slots = slots[tracks["started"][slots]][:most]
    routes: list[tuple[int | None, str]] = [(None, UNKNOWN)] * len(slots)
    if state.model and state.segmenter:
        numbers, labels = state.model.numbers, state.model.labels
        routes = [(numbers[k], labels[k]) for k in state.segmenter.provisional_labels(slots)]
    return [
        LiveTrack(
            track=state.slots.ids[slot],
            t=t,
            x=x,
            y=y,
            agent=agent,
            label=label,
            trail=trail,
            origin=forecast.origin,
            destination=forecast.destination,
            probability=forecast.probability,
        )
        for slot, (t, x, y), trail, (agent, label), forecast in zip(
            slots.tolist(),
            tracks["trusted"][slots].tolist(),
            state.scale.scaling.unscaled(tracks["recent"][slots]).tolist(),
            routes,
            state.trips.forecasts(state.linker.provisional(slots)),
            strict=True,
        )
    ]


def live_places(state: State) -> tuple[dict[str, ZoneNow], dict[str, LineNow]]:
    """The people in each zone, and each line's crossings with those that are not yet final."""
    state.linker.catch_up(state.slots)
    return state.events.live(state.linker.open_pieces(state.now.item()))
