import json
import os
import shutil
import subprocess
import sys

import pytest

from streamseg.files.write import write_points
from streamseg.inference.offline import segment_points
from streamseg.model.file import load_model
from tests.support.commands import refusal, streamseg
from tests.support.needs import ROOT


@pytest.fixture(scope="module")
def tracks(feed, tmp_path_factory):
    path = tmp_path_factory.mktemp("tracks") / "tracks.csv"
    write_points(feed, path)
    return path


def test_train_rename_retrain_and_inspect(tracks, tmp_path):
    first, again, second = (tmp_path / name for name in ("first.json", "again.json", "second.json"))
    result = streamseg("train", tracks, "-o", first, "--agents", 6, "--anchor", "centre")
    assert result.stdout == "" and "fitting 6 routes" in result.stderr
    one_thread = os.environ | {"NUMBA_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    streamseg("train", tracks, "-o", again, "--agents", 6, "--anchor", "centre", env=one_thread)
    assert again.read_bytes() == first.read_bytes()

    streamseg("rename", first, "0=[bold]Gleis 9¾")
    streamseg("train", tracks, "-o", second, "--from", first, "--agents", 6, "--seed", 1)
    model, shown = load_model(second), streamseg("inspect", second).stdout
    assert (model.anchor, model.agents[0].name) == ("centre", "[bold]Gleis 9¾")
    assert all(text in shown for text in (model.id, *model.labels[:-2]))


def test_segment_prints_what_the_engine_finds(model, model_path, feed, tracks):
    lines = streamseg("segment", model_path, tracks, "--camera", "hall").stdout.splitlines()
    assert list(map(json.loads, lines)) == segment_points(model, feed, camera="hall").segments


def test_a_command_says_what_it_wrote(model_path, tracks, tmp_path):
    path = tmp_path / "out.jsonl"
    for noun, command in {
        "points": ["convert"],
        "segments": ["segment", model_path],
        "trips": ["trips", model_path],
    }.items():
        said = streamseg(*command, tracks, "-o", path).stderr
        assert said.endswith(f"wrote {path}: {len(path.read_text().splitlines()):,} {noun}\n")


@pytest.mark.parametrize(
    ("text", "message"),
    [("", "empty"), ("id,t,x\n1,0,0\n", "y"), ("id,t,x,y\n1,0,0,0\n", "too few tracks")],
)
def test_a_file_that_cannot_be_trained_on_gets_one_line(tmp_path, text, message):
    (tmp_path / "in.csv").write_text(text)
    assert message in refusal("train", "in.csv", "-o", "model.json", cwd=tmp_path)
    assert not (tmp_path / "model.json").exists()


@pytest.mark.parametrize(
    ("command", "what"),
    [
        ("segment model.json in.csv -o in.csv", "tracks"),
        ("trips model.json in.csv -o link.csv", "tracks"),
        ("trips model.json in.csv -o model.json", "model"),
        ("report model.json in -o in", "tracks"),
        ("train in.csv --gates gates.json -o gates.json", "gates"),
        ("train in.csv --ground ground.csv -o ground.csv", "ground"),
    ],
)
def test_no_input_is_overwritten(tmp_path, command, what):
    for name in ("in", "in.csv", "model.json", "gates.json", "ground.csv"):
        (tmp_path / name).write_text("mine")
    (tmp_path / "link.csv").symlink_to("in.csv")
    assert f"would overwrite the {what}" in refusal(*command.split(), cwd=tmp_path)
    assert {path.read_text() for path in tmp_path.iterdir()} == {"mine"}


def test_other_mistakes_get_one_line(model_path, tracks, tmp_path):
    damaged = tmp_path / "damaged.json"
    damaged.write_bytes(model_path.read_bytes()[:5000])
    assert "damaged" in refusal("segment", damaged, tracks)
    assert "cannot read the model" in refusal("inspect", tmp_path / "absent.json")
    assert "a number or auto" in refusal("train", tracks, "-o", damaged, "--agents", "many")
    assert "overwrite" in refusal("train", tracks, "-o", tracks)
    assert "no gate or route '99'" in refusal("rename", model_path, "99=exit")
    assert "Missing option" in refusal("train", tracks)


def test_help_loads_nothing_heavy():
    result = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "streamseg", "--help"],
        capture_output=True,
        text=True,
    )
    imported = {line.split("|")[-1].strip() for line in result.stderr.splitlines()}
    assert "train" in result.stdout and "typer" in imported
    assert not imported & {"numpy", "numba", "polars", "redis", "rich"}


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    shutil.copytree(
        ROOT / "streamseg", tmp_path / "streamseg", ignore=shutil.ignore_patterns("__pycache__")
    )
    blocked = tmp_path / "streamseg" / "inference" / "counts" / "__pycache__"
    blocked.touch()  # a file where the folder should be stops even root
    script = (
        "from streamseg.inference.counts import grid\n"
        "print(grid.__file__, grid.cells_crossed([[0, 0]], (0, 0, 1, 1), 2))"
    )
    environment = os.environ | dict.fromkeys(
        ("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked)
    )
    printed = subprocess.check_output(
        [sys.executable, "-c", script], cwd=tmp_path, env=environment, text=True
    )
    assert printed == f"{blocked.parent / 'grid.py'} [0]\n"
