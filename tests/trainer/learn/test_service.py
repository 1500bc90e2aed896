import logging
from dataclasses import replace

import numpy as np
import pytest
from msgspec.structs import replace as changed

from streamseg.files.places_file import places_of
from streamseg.inference.misfit import messages
from streamseg.inference.trips.layout import names_for
from streamseg.model.names import renamed
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.learning import publish_learned, read_basis
from streamseg.streams.store.models import (
    parse_model,
    previous_model,
    publish_model,
    read_published,
)
from streamseg.streams.store.places import set_places
from streamseg.tracks.points import Points
from streamseg_trainer.learn import lesson, service
from streamseg_trainer.learn.service import Learner
from streamseg_trainer.simulation.concourse import simulate_concourse
from tests.support.cameras import GATES, PLACES, frame_entries, records, send, status
from tests.support.clutter import flickers, joined, swaying
from tests.support.history import MIDNIGHT, exported, serve, shifted, totals

KEYS = CameraKeys("hall")


@pytest.fixture(autouse=True)
def no_waiting(monkeypatch):
    monkeypatch.setattr(service, "_SURVEY_EVERY_S", 0)
    monkeypatch.setattr(service, "_SURVEY_COST_SHARE", 1e9)
    monkeypatch.setattr(lesson, "_COUNT_COST_SHARE", 1e9)
    monkeypatch.setattr(lesson, "PAUSE_S", 1e9)


@pytest.fixture(scope="module")
def few():
    return simulate_concourse(70, seed=2, crowd=6).points


def turns(learner, **options):
    for _ in range(3):
        learner.turn(**options)


def published(client):
    return parse_model(read_published(client, KEYS).current)


def test_it_waits_for_enough_trips_and_says_how_far_it_is(client, few):
    learner = Learner(client, [], 25, False)
    send(client, "hall", frame_entries(few))
    turns(learner)
    now = status(client, "hall")
    assert now["model"] is None and 10 <= now["learning"]["trips"] < now["learning"]["needed"] == 25

    send(client, "hall", frame_entries(few))
    turns(learner)
    now = status(client, "hall")
    assert (now["revision"], now["learning"], now["lag_entries"]) == (
        1,
        None,
        client.xlen(KEYS.points),
    )


def test_it_learns_a_camera_that_is_counted_meanwhile_and_routes_for_its_gates(client, few):
    set_places(client, KEYS, changed(PLACES, gates=GATES))
    send(client, "hall", frame_entries(few))
    serve(client, None)
    counted, learner = records(client, "hall", "events"), Learner(client, [], 10, False)
    turns(learner)
    assert published(client).gate_names == tuple(GATES)
    serve(client, None)
    assert status(client, "hall")["model"] == published(client).id
    assert records(client, "hall", "events") == counted != []

    moved = places_of({"gates": {"a": [0.1, 0, 300, 720], "b": [980, 0, 1280, 719.123456]}})
    set_places(client, KEYS, moved)
    turns(learner)
    turns(learner)
    assert names_for(published(client), moved) == ("a", "b")
    assert (status(client, "hall")["revision"], status(client, "hall")["learning"]) == (2, None)

    publish_model(client, KEYS, previous_model(client, KEYS))  # now it is the user's choice
    turns(learner)
    assert published(client).gate_names == tuple(GATES)


@pytest.mark.parametrize("gates", [GATES, {}], ids=["drawn gates get routes", "lines alone"])
def test_those_who_were_counted_before_a_model_get_its_gates_and_routes(client, gates, monkeypatch):
    people = shifted(simulate_concourse(120, seed=2, fps=2, crowd=15).points, MIDNIGHT)
    set_places(client, KEYS, changed(PLACES, gates=gates))
    send(client, "hall", frame_entries(people))
    serve(client, None)
    lines = exported(client, by="lines")
    assert totals(exported(client, by="route"), "label").keys() <= {("unknown",)}

    with monkeypatch.context() as killed:  # just after publishing
        killed.setattr(Learner, "_recount_if_owed", lambda *_: None)
        turns(Learner(client, [], 10, False))
    turns(Learner(client, [], 10, False))
    routed = totals(exported(client, by="route"), "label")
    assert len(routed) > 2 and routed["unknown",] < routed.total() / 2
    assert exported(client, by="lines") == lines


def test_what_moves_only_within_ignored_areas_teaches_nothing(client, few):
    mirrored = replace(few, ids=[f"{name}m" for name in few.ids], y=few.y / 4 + 800)
    set_places(client, KEYS, places_of({"ignore": {"mirror": [-100, 770, 1400, 1100]}}))
    send(client, "hall", frame_entries(Points.joined([few, mirrored]).in_time_order()))
    turns(Learner(client, [], 10, False))
    assert published(client).bounds.y_max < 800


def test_it_never_says_that_it_has_more_trips_than_it_needs(client, few, caplog):
    while_training = []
    send(client, "hall", frame_entries(few))
    learner = Learner(client, [], 10, False)
    with caplog.at_level(logging.INFO):
        learner.turn(lambda stage: while_training.append(learner._lessons["hall"].progress))
    trips, needed = while_training[0]["trips"], while_training[0]["needed"]
    assert trips > needed == 10
    assert caplog.messages[:2] == [
        f"learning a model: {trips} trips, which is enough",
        f"training on {trips} trips",
    ]


def test_a_feed_that_stops_gets_an_early_model_and_later_a_better_one(
    client, few, feed, monkeypatch
):
    monkeypatch.setattr(lesson, "PAUSE_S", 0)
    send(client, "hall", frame_entries(few))
    turns(Learner(client, [], 100, False))
    early = published(client)

    client.delete(KEYS.learning)  # its lease runs out, and another starts
    turns(learner := Learner(client, [], 100, False))
    assert status(client, "hall")["revision"] == 1
    send(client, "hall", frame_entries(shifted(feed, 100)))
    turns(learner)
    assert published(client).training.tracks > 5 * early.training.tracks
    assert {gate.id for gate in early.gates} & {gate.id for gate in published(client).gates}
    assert (status(client, "hall")["revision"], status(client, "hall")["learning"]) == (2, None)


def with_names(model):
    return renamed(model, {model.gate_names[0]: "street", model.agents[0].name: "the short cut"})


@pytest.mark.parametrize("when", ["between trainings", "while it trains", "while it is down"])
def test_a_renamed_early_model_is_improved_and_keeps_its_names(client, feed, monkeypatch, when):
    def rename(stage=""):
        if "street" not in published(client).gate_names:
            publish_model(client, KEYS, with_names(published(client)))

    monkeypatch.setattr(lesson, "PAUSE_S", 0)
    send(client, "hall", frame_entries(simulate_concourse(90, seed=2, crowd=15).points))
    turns(learner := Learner(client, [], 100, False))
    if when != "while it trains":
        rename()
        assert read_basis(client, KEYS).early_trips
    if when == "while it is down":
        client.delete(KEYS.learning)
        learner = Learner(client, [], 100, False)
    send(client, "hall", frame_entries(shifted(feed, 100)))
    turns(learner, progress=rename)
    final = published(client)
    assert "street" in final.gate_names and "the short cut" in final.labels
    assert final.training.tracks > 200 and status(client, "hall")["learning"] is None

    publish_model(client, KEYS, previous_model(client, KEYS))  # a rollback holds
    assert not read_basis(client, KEYS).early_trips


def test_an_early_model_is_still_early_if_it_is_renamed_after_a_better_one_came(client, model):
    early = replace(model, switch_cost=1.0)
    publish_learned(client, KEYS, early, read_basis(client, KEYS), early_trips=12)
    publish_learned(client, KEYS, model, read_basis(client, KEYS))
    for named, early_trips in ((early, 12), (model, 0)):
        publish_model(client, KEYS, with_names(named))
        assert read_basis(client, KEYS).early_trips == early_trips


def test_it_says_so_when_a_user_s_model_ends_learning(client, model, few, caplog):
    send(client, "hall", frame_entries(few))
    turns(learner := Learner(client, [], 100, False))
    publish_model(client, KEYS, model)
    turns(learner)
    assert caplog.messages == [f"it was given the model {model.id}, so learning ends"]


def test_people_who_sway_at_desks_do_not_end_learning(client, monkeypatch):
    monkeypatch.setattr(service, "MOST_POINTS", 20_000)
    monkeypatch.setattr(lesson, "_PAGE_ENTRIES", 200)
    walkers = simulate_concourse(1200, seed=2, crowd=3).points
    send(client, "hall", frame_entries(joined(walkers, swaying(12, 1200))))
    learner = Learner(client, [], 100, False)
    for _ in range(10):
        learner.turn()
    assert published(client).training.tracks >= 100 and status(client, "hall")["revision"] == 1


def test_a_full_memory_makes_no_poor_model_final(client, few, monkeypatch):
    monkeypatch.setattr(service, "MOST_POINTS", len(few) * 9 // 10)
    send(client, "hall", frame_entries(few))
    turns(Learner(client, [], 300, False))
    assert read_basis(client, KEYS).early_trips and status(client, "hall")["learning"]


def test_a_model_whose_trips_lack_gates_is_not_final(client, feed, monkeypatch):
    monkeypatch.setattr(lesson, "trial_of", lambda *_: lesson.Trial(40, 10, 40))
    send(client, "hall", frame_entries(feed))
    turns(Learner(client, [], 100, False))
    assert read_basis(client, KEYS).early_trips > 100 and status(client, "hall")["learning"]


def test_flickers_make_no_model_and_do_not_delay_one(client, few, monkeypatch):
    monkeypatch.setattr(lesson, "PAUSE_S", 0)
    send(client, "hall", frame_entries(flickers(400, 30, "wander")))
    turns(learner := Learner(client, [], 10, False))
    assert status(client, "hall")["model"] is None
    send(client, "hall", frame_entries(shifted(few, 3000)))
    turns(learner)
    assert published(client).bounds.x_max > 1000


def test_an_early_model_that_the_user_publishes_is_theirs(client, model, feed):
    assert publish_learned(client, KEYS, model, read_basis(client, KEYS), early_trips=12)
    publish_model(client, KEYS, model)
    send(client, "hall", frame_entries(feed))
    turns(Learner(client, [], 30, False))
    assert published(client).id == model.id


@pytest.mark.parametrize("when", ["before", "while it trains"])
@pytest.mark.parametrize("how", ["publish", "--model"])
def test_a_user_s_model_stays(client, model, few, how, when):
    def give_model(stage=""):
        if not status(client, "hall")["model"]:
            publish_model(client, KEYS, model) if how == "publish" else serve(client, model)
            client.hset(KEYS.state, "misfit", "it has moved")

    send(client, "hall", frame_entries(few))
    if when == "before":
        give_model()
    turns(Learner(client, [], 10, False), progress=give_model)
    now = status(client, "hall")
    assert (now["model"], now["revision"], now["learning"]) == (model.id, how == "publish", None)


def test_two_learners_do_not_both_take_a_camera(client, few):
    first, second = Learner(client, [], 1000, False), Learner(client, [], 10, False)
    send(client, "hall", frame_entries(few))
    turns(first)
    turns(second)
    assert (status(client, "hall")["model"], status(client, "hall")["learning"]["needed"]) == (
        None,
        1000,
    )
    client.delete(KEYS.learning)
    turns(second)
    turns(first)
    assert status(client, "hall")["revision"] == 1


def test_a_view_that_changed_meanwhile_fails_the_check(client, feed, monkeypatch):
    later = shifted(feed.take(feed.t < 40), 200)
    send(client, "hall", frame_entries(feed) + frame_entries(replace(later, x=later.y, y=later.x)))
    turns(Learner(client, [], 100, False))
    now = status(client, "hall")
    assert now["model"] is None and now["learning"]["needed"] > now["learning"]["trips"]
    assert "held-out" in now["learning"]["message"]

    monkeypatch.setattr(lesson, "PAUSE_S", 0)  # with no more to come, a rough model beats none
    client.delete(KEYS.learning)
    turns(Learner(client, [], 100, False))
    assert read_basis(client, KEYS).early_trips == now["learning"]["trips"]
    assert status(client, "hall")["revision"] == 1


def test_memory_and_the_backlog_are_bounded(client, monkeypatch):
    monkeypatch.setattr(service, "MOST_POINTS", 500)
    monkeypatch.setattr(lesson, "MAX_UNREAD_ENTRIES", 1000)
    t = np.arange(3000.0)
    send(client, "hall", frame_entries(Points.from_arrays(0 * t, t, t % 2, 0 * t)))
    turns(learner := Learner(client, [], 30, False))
    assert 1000 <= client.xlen(KEYS.points) < 1200
    assert learner._lessons["hall"]._footage.size <= 500


def test_a_backlog_that_nears_its_bound_brings_an_early_model(client, few, monkeypatch):
    monkeypatch.setattr(lesson, "MAX_UNREAD_ENTRIES", 300)
    sent = send(client, "hall", frame_entries(few))
    turns(Learner(client, [], 300, False))
    assert status(client, "hall")["model"] and client.xlen(KEYS.points) == len(sent) > 300


def test_one_camera_s_trouble_is_not_another_s(client, few):
    client.set(CameraKeys("attic").points, "no stream")
    send(client, "hall", frame_entries(few))
    turns(Learner(client, [], 10, False))
    assert status(client, "hall")["model"]


def test_relearning_takes_the_points_after_the_move_and_keeps_names(client, model, feed, caplog):
    named = renamed(model, {name: f"door {n}" for n, name in enumerate(model.gate_names)})
    drawn = replace(named.training, options=named.training.options | {"gates": "drawn"})
    publish_model(client, KEYS, old := replace(named, training=drawn, ground=np.eye(3)))
    send(client, "hall", frame_entries(feed))
    serve(client, None)
    turns(Learner(client, [], 100, True))
    assert status(client, "hall")["learning"] is None

    client.hset(KEYS.state, "misfit", "it has moved")
    turns(Learner(client, [], 100, True))
    assert status(client, "hall")["learning"]["trips"] == 0
    pan = 0.05 * (old.bounds.x_max - old.bounds.x_min)
    send(client, "hall", frame_entries(replace(feed, t=feed.t + 200, x=feed.x + pan)))
    serve(client, None)
    client.delete(KEYS.learning)  # a restart forgets nothing
    with caplog.at_level(logging.WARNING):
        turns(Learner(client, [], 100, True))

    new = published(client)
    assert new.bounds.x_min == pytest.approx(old.bounds.x_min + pan, abs=pan / 3)
    assert set(old.gate_names) <= set(new.gate_names)
    assert (new.ground, new.training.options["gates"]) == (None, "learned")
    assert "--gates and --ground" in caplog.text
    assert status(client, "hall")["revision"] == 2


def test_a_misfit_that_passes_changes_nothing(client, model, feed, monkeypatch):
    monkeypatch.setattr(service, "FITS_AGAIN_S", 0)
    serve(client, model)
    client.hset(KEYS.state, "misfit", "it has moved")
    turns(learner := Learner(client, ["hall"], 100, True))
    assert status(client, "hall")["learning"]
    client.hset(KEYS.state, "misfit", "")
    send(client, "hall", frame_entries(feed))
    turns(learner)
    assert (status(client, "hall")["published"], status(client, "hall")["learning"]) == (None, None)


def test_wrong_times_are_not_learned(client, model):
    serve(client, model)
    client.hset(KEYS.state, "misfit", messages.of_times("their times come in bursts"))
    turns(Learner(client, ["hall"], 100, True))
    assert status(client, "hall")["learning"] is None


def test_milliseconds_are_named_and_not_learned_from(client, few, caplog):
    send(client, "hall", frame_entries(replace(few, t=(few.t + 1.76e9) * 1000)))
    turns(learner := Learner(client, [], 10, False))
    assert "t is in milliseconds" in status(client, "hall")["learning"]["message"]
    assert "t is in milliseconds" in caplog.text and not status(client, "hall")["model"]

    send(client, "hall", frame_entries(shifted(few, 1.76e9)))
    turns(learner)
    assert published(client).step_s < 1
