import json

from streamseg.files.write import write_points
from streamseg.model.file import load_model
from streamseg_trainer.prepare.ignoring import without_ignored
from tests.support.commands import refusal, streamseg
from tests.support.walking import in_time_order, points_of, rows_of, walk

GLASS = [(0, 0), (1280, 0), (1280, 200), (0, 200)]


def test_a_track_that_leaves_the_ignored_areas_is_kept_whole():
    person, image = walk("a", (30, 100), (900, 400)), walk("b", (30, 100), (900, 100))
    assert rows_of(without_ignored(points_of(in_time_order(person, image)), [GLASS])) == person


def test_training_learns_nothing_in_ignored_areas(tmp_path):
    walks = [
        walk(f"{y} {k}", (30, y + k % 9), (1250, y + k % 7), start_s=9 * k, fps=2)
        for k in range(40)
        for y in (100, 500)
    ]
    write_points(points_of(in_time_order(*walks)), tmp_path / "t.csv")
    command = "train", "t.csv", "--gates", "p.json", "-o", "m.json"
    (tmp_path / "p.json").write_text(json.dumps({"ignore": {"glass": GLASS}}))
    streamseg(*command, cwd=tmp_path)
    assert load_model(tmp_path / "m.json").bounds.y_min > 200
    (tmp_path / "p.json").write_text(
        json.dumps({"gates": {"a": GLASS}, "ignore": {"all": [0, 0, 1280, 720]}})
    )
    assert "every track lies within the ignored areas" in refusal(*command, cwd=tmp_path)
