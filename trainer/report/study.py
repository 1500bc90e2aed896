"""A recording's trips and segments, in the forms that the tables and figures need."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl

from streamseg.arrays import Floats, Ints
from streamseg.colours import Style, style_of
from streamseg.model.types import Agent, Model
from streamseg.tracks.points import Points
from streamseg.tracks.records import STATIONARY, UNKNOWN, Segment, Trip

from ..evaluation.membership import NO_SEGMENT, segment_of_row
from .conduct import Doings, doings_of
from .outages import find_outages


class Label(NamedTuple):
    name: str
    style: Style
    agent: Agent | None


@dataclass(frozen=True)
class Study:
    model: Model
    points: Points
    segments: list[Segment]  # in the order that the engine closed them
    trips: list[Trip]
    misfit: str | None = None  # the warning that the points do not fit the model

    @cached_property
    def labels(self) -> dict[str, Label]:
        """By name: the agents in the model's order, then the two labels of no agent."""
        agents = [Label(agent.name, style_of(agent.number), agent) for agent in self.model.agents]
        others = [Label(name, style_of(None, name), None) for name in (STATIONARY, UNKNOWN)]
        return {label.name: label for label in agents + others}

    @cached_property
    def frame(self) -> pl.DataFrame:
        """One row a segment."""
        schema = {
            "track": pl.String,
            "agent": pl.Int64,
            "label": pl.String,
            "t_start": pl.Float64,
            "t_end": pl.Float64,
            "points": pl.Int64,
        }
        return pl.from_dicts(self.segments, schema=schema).with_columns(
            duration_s=pl.col("t_end") - pl.col("t_start")
        )

    @cached_property
    def trip_frame(self) -> pl.DataFrame:
        """One row a trip."""
        schema = (
            dict.fromkeys(("label", "origin", "destination", "class"), pl.String())
            | dict.fromkeys(("origin_seen", "destination_seen"), pl.Boolean())
            | dict.fromkeys(("t_start", "t_end", "speed_m_s"), pl.Float64())
        )
        return pl.from_dicts(self.trips, schema=schema)

    @cached_property
    def doings(self) -> Doings:
        return doings_of(self.trips, self.segments)

    @cached_property
    def outages(self) -> Floats:
        """(n, 2): when each began and ended."""
        first_s, last_s = self.frame.select(pl.min("t_start"), pl.max("t_end")).row(0)
        times_s = self.points.t
        return find_outages(times_s[(first_s <= times_s) & (times_s <= last_s)])

    @cached_property
    def visits(self) -> list[list[Segment]]:
        """The segments of each track. An id that comes back later begins another visit."""
        visits: list[list[Segment]] = []
        latest: dict[str, list[Segment]] = {}
        for segment in self.segments:
            if segment["previous_label"] is None:
                visits.append([])
                latest[segment["track"]] = visits[-1]
            latest[segment["track"]].append(segment)
        return visits

    def positions(self, label: str) -> Floats:
        """(n, 2): the input points with this label."""
        rows = self._label_of_row == list(self.labels).index(label)
        return np.column_stack([self.points.x[rows], self.points.y[rows]])

    @cached_property
    def _label_of_row(self) -> Ints:
        place = {name: place for place, name in enumerate(self.labels)}
        label = np.array([place[segment["label"]] for segment in self.segments])
        owner = segment_of_row(self.points, self.segments)
        return np.where(owner == NO_SEGMENT, NO_SEGMENT, label[owner])
