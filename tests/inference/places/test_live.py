"""The places of an engine that is running: what it shows now, and what a change keeps."""

import pytest

from streamseg.files.places_file import places_of
from streamseg.inference.engine import Engine
from streamseg.inference.options import Options
from streamseg.model.scale import Scale
from tests.support.walking import batch_of, in_time_order, merged, stand, tick, walk

VIEW, TILL = Scale.of_view(1280, 720), (900, 500)
DOOR, QUEUE = {"door": [[900, 290], [380, 290]]}, {"queue": [700, 380, 1100, 620]}
SHOP = places_of({"size": [1280, 720], "lines": DOOR, "zones": QUEUE})


def test_a_crossing_shows_at_once_and_is_not_added_again_when_it_is_final():
    engine, rows = Engine(VIEW, Options(), places=SHOP), walk("a", (640, 100), (640, 340))
    assert not engine.push(batch_of(rows)).events
    assert engine.live_places()[1] == {"door": {"in": 1, "out": 0}}
    assert len(engine.finish().events) == 1
    assert engine.live_places()[1] == {"door": {"in": 1, "out": 0}}


def test_a_zone_holds_those_who_are_there_and_those_who_were_lost_while_still():
    engine = Engine(VIEW, Options(), places=SHOP)
    sitting, double = stand("a", TILL, 0, 10), stand("b", (902, 501), 2, 8)
    passing = walk("c", (1000, 600), (1000, 430), start_s=6)
    engine.push(batch_of(in_time_order(sitting, double, passing)))
    assert engine.live_places()[0] == {"queue": 2}
    heads = {}
    for t in range(11, 140):
        engine.push(batch_of([tick(t)]))
        heads[t] = engine.live_places()[0]["queue"]
    assert (heads[30], heads[120], heads[139]) == (1, 1, 0)


@pytest.mark.parametrize(
    ("zones", "visits"),
    [
        ({"queue": [690, 380, 1100, 620]}, [("queue", 0, 299.8)]),
        ({"hall": [0, 0, 100, 100]} | QUEUE, [("queue", 0, 299.8)]),
        ({}, [("queue", 0, pytest.approx(120, abs=1))]),
    ],
    ids=["moved", "joined", "removed"],
)
def test_a_stay_outlives_a_change_of_places(zones, visits):
    engine, rows = Engine(VIEW, Options(), places=SHOP), stand("a", TILL, 0, 300)
    changed = places_of({"size": [1280, 720], "lines": DOOR, "zones": zones})
    output = merged(
        engine.push(batch_of(rows[:750])),
        engine.switch(VIEW, Options(), changed),
        engine.push(batch_of(rows[750:])),
        engine.finish(),
    )
    assert [(e["place"], e["t_start"], e["t_end"]) for e in output.events] == visits
