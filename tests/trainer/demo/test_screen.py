import io

import pytest
from rich.console import Console

from streamseg.inference.offline import count_points, segment_points
from streamseg_trainer.demo.scene import Scene
from streamseg_trainer.demo.screen import Board, Lines
from streamseg_trainer.simulation.queue import QUEUE_BOX, simulate_queue


def test_the_board_fits_a_small_terminal_and_ids_stay_text(model, feed, capsys):
    output = segment_points(model, feed)
    trip = output.trips[-1] | {"parts": [{"track": "[/b]\x1b[2J"}]}
    console = Console(file=io.StringIO(), width=80, height=24)
    board = Board(model, Scene(None).places, "http://127.0.0.1:1", console)

    board.add_trips([*output.trips, trip])
    board.add_segments(output.segments)
    board.add_counts(output.counts)
    console.print(board)
    Lines().add_trips([trip])

    lines = console.file.getvalue().splitlines()
    assert len(lines) <= 24
    label, count = next(iter(output.counts[-1]["trips"].items()))
    assert any(label in line and f" {count} " in line for line in lines)
    for shown in (console.file.getvalue(), capsys.readouterr().out):
        assert r"[/b]\x1b[2J" in shown


def test_the_door_and_the_queue_are_counted_and_shown(model, capsys):
    scene, console = Scene(None), Console(file=io.StringIO(), width=80, height=24)
    events = count_points(scene.places, scene.live, model).events
    board = Board(model, scene.places, "http://127.0.0.1:1", console)

    board.add_events(events)
    console.print(board)
    Lines().add_events(events)

    ways = [event["direction"] for event in events if event["kind"] == "crossing"]
    stays = [event["t_end"] - event["t_start"] for event in events if event["kind"] == "visit"]
    assert min(ways.count("in"), ways.count("out")) > 100
    queue, (left, top, right, _) = simulate_queue(900), QUEUE_BOX
    true_s = ((queue.x > left) & (queue.x < right) & (queue.y > top)).sum() / 5
    assert sum(stays) == pytest.approx(true_s, rel=0.1)
    shown = console.file.getvalue()
    assert f"street door: {ways.count('in')} in, {ways.count('out')} out" in shown
    assert f"ticket queue: {len(stays)} visits, {sum(stays) / len(stays):.0f} s on" in shown
    assert capsys.readouterr().out.count(" visit ticket queue: ") == len(stays)
