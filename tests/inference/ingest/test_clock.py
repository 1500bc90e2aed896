"""Wrong times, clocks that are set, and points that are sent again."""

import pytest

from streamseg.inference import engine as engine_module
from streamseg.inference.engine import Engine
from streamseg.inference.options import Options
from streamseg_trainer.simulation.concourse import simulate_concourse
from tests.support.walking import (
    PACE,
    batch_of,
    end,
    field,
    in_time_order,
    merged,
    rows_of,
    run,
    stand,
    tick,
    walk,
)

CROWD = rows_of(simulate_concourse(70, seed=3, crowd=12).points)
MIDDLE = next(k for k, row in enumerate(CROWD) if row[1] >= 40)
WALK = walk("a", "street", "platforms")


def without(records, track):
    return [
        r for r in records if track not in (r.get("track"), *field(r.get("parts", ()), "track"))
    ]


@pytest.mark.parametrize("off_s", [3, 6, 12, 100, 599, 1e6, -3, -12, -1e6])
def test_one_wrong_time_changes_no_other_track(model, off_s):
    track, t, x, y = CROWD[MIDDLE + 3]
    hidden = CROWD[MIDDLE + 5][0]  # for most of the gap, which an early clock would use up
    rows = [row for row in CROWD if row[0] != hidden or not 36 < row[1] < 41]
    at = rows.index(CROWD[MIDDLE + 3])
    output = run(model, [*rows[:at], (track, t + off_s, x, y), *rows[at + 1 :]])
    clean = run(model, rows)
    assert without(output.segments, track) == without(clean.segments, track)
    assert without(output.trips, track) == without(clean.trips, track)
    assert len(output.trips) == len(clean.trips) > 15
    assert "clock_restart" not in output.anomalies


@pytest.mark.parametrize("back_s", [1, 2, 9, 40, 3600, -8, -12, -60, -3600, -1e9])
def test_a_clock_that_is_set_back_or_forward_is_followed(model, back_s):
    rows = CROWD[:MIDDLE] + [(track, t - back_s, x, y) for track, t, x, y in CROWD[MIDDLE:]]
    output, clean = run(model, rows), run(model, CROWD)
    assert (output.rejected, output.anomalies) == ([], {"clock_step": 1})

    def outline(records, *names):
        return sorted(
            [str(r[name]) for name in names] + [f"{r['t_end'] - r['t_start']:.1f}"] for r in records
        )

    assert outline(output.segments, "track", "label", "points") == outline(
        clean.segments, "track", "label", "points"
    )
    assert outline(output.trips, "origin", "destination") == outline(
        clean.trips, "origin", "destination"
    )
    hour, clean_hour = output.counts[-1], clean.counts[-1]
    assert (hour["labels"], hour["flows"]) == (clean_hour["labels"], clean_hour["flows"])


@pytest.mark.parametrize("fps", [1, 5, 30])
@pytest.mark.parametrize("leap_s", [7, 3600])
def test_someone_alone_in_view_is_one_trip_when_the_clock_is_set_forward(model, leap_s, fps):
    whole = walk("a", "street", "platforms", fps=fps)
    rows = [(track, t + leap_s * (t > 14), x, y) for track, t, x, y in whole]
    output, engine = run(model, rows), Engine(model, Options())
    (trip,) = output.trips
    assert (trip["t_start"], trip["t_end"]) == pytest.approx((leap_s, rows[-1][1]), abs=0.001)
    assert trip["origin_seen"] and trip["destination_seen"]
    pushes = [engine.push(batch_of([row], k)) for k, row in enumerate(rows)]
    assert merged(*pushes, engine.finish()) == output


@pytest.mark.parametrize("frames", [2, 5])
@pytest.mark.parametrize("off_s", [-86_400, 86_400])
def test_a_few_frames_with_another_date_add_no_trip(model, off_s, frames):
    wrong = sorted({row[1] for row in CROWD[MIDDLE:]})[:frames]
    rows = [(track, t + off_s * (t in wrong), x, y) for track, t, x, y in CROWD]
    ends, clean_ends = (sorted(field(run(model, each).trips, "t_end")) for each in (rows, CROWD))
    assert ends == pytest.approx(clean_ends, abs=1)


def test_a_real_pause_is_no_step_of_the_clock(model):
    back = walk("a", WALK[-1][2:], "street", start_s=3600)  # another, who is given the same id
    for rows, starts in (
        (WALK + back, [0, 3600]),
        ([row for row in WALK if not 10 < row[1] < 17], [0]),
        (stand("a", WALK[0][2:], -3610, 10) + WALK, [0]),
    ):
        output = run(model, rows)
        assert (field(output.trips, "t_start"), output.anomalies) == (starts, {})


def test_someone_who_ambles_alone_and_stands_unseen_is_no_step_of_the_clock(model):
    rows = [("a", k / 5 + 11 * (k > 50), 400 + 0.35 * PACE * k / 5, 400) for k in range(100)]
    assert run(model, rows).anomalies == {}


@pytest.mark.parametrize("again_s", [1, 4, 9])
def test_frames_that_are_sent_again_are_refused(model, again_s):
    again = [row for row in CROWD[:MIDDLE] if row[1] >= 40 - again_s]
    output, clean = run(model, CROWD[:MIDDLE] + again + CROWD[MIDDLE:]), run(model, CROWD)
    assert len(output.rejected) == len(again)
    assert (output.segments, output.trips) == (clean.segments, clean.trips)


def test_frames_that_arrive_out_of_turn_are_no_step(model):
    late = [row for row in CROWD if 39 <= row[1] < 40]
    rows = [row for row in CROWD if row not in late]
    at = next(k for k, row in enumerate(rows) if row[1] >= 41)
    output = run(model, rows[:at] + late + rows[at:])
    assert set(output.anomalies) == {"out_of_order"}


@pytest.mark.parametrize("restored", [False, True])
@pytest.mark.parametrize("points", [1, 20])
def test_points_sent_again_after_their_end_are_refused(model, points, restored):
    engine, rows = Engine(model, Options()), [*WALK[:points], end("a")]
    first = engine.push(batch_of(rows))
    engine = Engine.restore(engine.save(), model) if restored else engine
    output = merged(first, engine.push(batch_of(rows)), engine.finish())
    assert field(output.segments, "points") == [points]
    assert field(output.rejected, "reason") == ["duplicate"] * points


def test_rows_that_wait_are_not_judged_again_at_every_push(model, monkeypatch):
    engine, judged = Engine(model, Options()), []
    engine.push(batch_of(WALK))
    check_times = engine_module.check_times

    def counting(rows, *rest):
        judged.append(len(rows[0]))
        return check_times(rows, *rest)

    monkeypatch.setattr(engine_module, "check_times", counting)
    for k in range(300):
        engine.push(batch_of([("b", 0.0, 100.0 + k, 100.0)] * 5))
    output = engine.push(batch_of([("a", WALK[-1][1] + 0.2, *WALK[-1][2:])]))
    assert field(output.rejected, "reason") == ["late"] * 1500
    assert sum(judged) < 2 * 1500


def test_one_late_point_behind_an_early_tick_is_no_step_of_the_clock(model):
    rows = in_time_order(walk("a", "street", "platforms"), walk("b", "platforms", "street"))
    name, t, x, y = rows[101]
    output = run(model, [*rows[:100], tick(t + 1.5), rows[100], (name, t - 2.1, x, y), *rows[102:]])
    assert "clock_step" not in output.anomalies and len(output.trips) == 2
