import base64
import csv
import io
import re
from dataclasses import replace
from datetime import UTC

import numpy as np
import pytest
from PIL import Image

from streamseg.errors import StreamsegError
from streamseg.files.write import write_points
from streamseg.inference.offline import segment_points
from streamseg.model.file import load_model, save_model
from streamseg.model.names import renamed
from streamseg.model.types import Bounds
from streamseg_trainer.report import marks
from streamseg_trainer.report.build import Look, build_report
from streamseg_trainer.report.canvas import Canvas, picture_uri
from streamseg_trainer.report.study import Study
from streamseg_trainer.report.wording import objects_of
from streamseg_trainer.simulation.concourse import simulate_concourse
from streamseg_trainer.training import TrainOptions, train
from tests.support.browser import chromium
from tests.support.commands import refusal, streamseg
from tests.support.needs import ROOT

ODD_NAMES = ['<img src=x onerror="alert(1)">', "=1+1", r"$\frac{$ {{ 7*7 }}", "北口へ"]
PLAIN = Look("Plain", 10, None, None, False, UTC)


def study_of(model, points):
    output = segment_points(model, points)
    return Study(model, points, output.segments, output.trips)


def test_the_page_is_whole_and_self_contained_and_names_stay_text(model, feed, tmp_path):
    model = renamed(model, {a.name: name for a, name in zip(model.agents, ODD_NAMES, strict=False)})
    model = renamed(
        model, {gate: f"{odd}!" for gate, odd in zip(model.gate_names, ODD_NAMES, strict=False)}
    )
    model = replace(model, ground=np.diag([1 / 32, 1 / 32, 1]))
    save_model(model, tmp_path / "model.json")
    write_points(replace(feed, ids=[f"<b>{name}" for name in feed.ids]), tmp_path / "tracks.csv")
    Image.new("RGB", (1280, 720), "olive").save(tmp_path / "frame.jpg")
    options = ("--background", "frame.jpg", "--title", "</title>A&B", "--grid", 6, "--csv", "csv")

    result = streamseg("report", "model.json", "tracks.csv", "-o", "r.html", *options, cwd=tmp_path)

    assert "Warning" not in result.stderr
    with chromium() as browser:
        page, fetched, complaints = browser.new_page(), [], []
        page.on("request", lambda request: fetched.append(request.url))
        page.on("console", lambda line: complaints.append(line.text))
        page.goto((tmp_path / "r.html").as_uri())
        assert page.title() == "</title>A&B"
        assert set(ODD_NAMES) < set(page.locator("#routes bdi").all_inner_texts())
        assert page.locator("#examples bdi").first.inner_text().startswith("Track <b>")
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 300)")
        assert page.locator("#densities img").count() == len(model.agents)
        assert (
            page.locator("section:has(img, svg, .flows)").count()
            == page.locator("nav a").count()
            == 10
        )
        assert page.locator(".named bdi").all_inner_texts() == list(model.gate_names)
        with (tmp_path / "csv/flows.csv").open(encoding="utf-8-sig", newline="") as file:
            flows = [row["trips"] for row in csv.DictReader(file)]
        cells = page.locator(".flows th ~ td:not(:has(b))").all_inner_texts()
        assert [cell.replace("·", "0") for cell in cells] == flows
        assert "1.3 m/s" in page.inner_text("#routes")  # 42 pixels a second, at 32 a metre
        assert "moved no trip" in page.inner_text("#model")
        assert "6 by 6" in page.inner_text("#occurrence")
        row = page.locator("#probability tr").nth(1).locator("td").all_inner_texts()
        shown = [float(text.replace("·", "0")) for text in row]
        assert shown == pytest.approx(model.transitions[0], abs=5e-5)
        with page.expect_download() as download:
            page.click("text=routes.csv")
        assert download.value.path().read_bytes() == (tmp_path / "csv/routes.csv").read_bytes()
        page.set_viewport_size({"width": 390, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") == 390
    assert [url for url in fetched if not url.startswith("data:")] == [page.url]
    assert complaints == []
    with (tmp_path / "csv/routes.csv").open(encoding="utf-8-sig", newline="") as file:
        assert {"'=1+1", "北口へ"} < {row["label"] for row in csv.DictReader(file)}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("method", "agents", "scale", "shift"), [("paper", 2, 1e-3, 0), ("mda", 1, 1, 1e6)]
)
def test_the_papers_models_in_any_unit_leave_sections_empty(method, agents, scale, shift):
    points = simulate_concourse(50, fps=2, stopping=0, whole_tracks=True).points
    points = replace(points, x=points.x * scale + shift, y=points.y * scale + shift)
    model = train(points, TrainOptions(agents=agents, method=method))
    points = points.take(points.track < 2)

    report = build_report(study_of(model, points), PLAIN)

    assert "No stop was found" in report.html
    assert "No movement in this recording was labelled unknown" in report.html
    assert "Clusters at iteration 0" in report.html and "moved no trip" not in report.html
    assert len(report.csv["stops.csv"].splitlines()) == 1


def test_vehicles_are_not_called_people(model, feed):
    study = study_of(model, feed.take(feed.track % 4 == 0))
    study = replace(study, trips=[trip | {"class": "Car"} for trip in study.trips])
    text = re.sub(r'"data:[^"]*"', "", build_report(study, PLAIN).html)
    assert "Where vehicles stand" in text
    assert re.findall(r"(?i)people|person|someone|nobody|footfall", text) == []
    assert objects_of([]) == objects_of(["person"] * 20 + ["bike"]) == "people"
    assert objects_of(["person", "bus"]) == "both"


@pytest.mark.filterwarnings("error")
def test_a_single_point_gives_a_report(model, feed):
    points = feed.take(slice(1))
    report = build_report(study_of(model, points), PLAIN)
    assert "<b>0</b>trips" in report.html


@pytest.mark.filterwarnings("error")
def test_a_model_with_no_gates_and_an_outage(feed):
    model = load_model(ROOT / "tests/samples/model-1.json")
    points = feed.take(feed.track % 20 == 0)
    points = replace(points, t=points.t + 7200 * (points.track > 100)).in_time_order()
    report = build_report(study_of(model, points), PLAIN)
    for words in ("This model has no gates", "Clusters as they form", 'class="outage"'):
        assert words in report.html
    assert "Typical speed" not in report.html


@pytest.mark.parametrize(("y_up", "dot_row"), [(False, 0.25), (True, 0.75)])
def test_a_background_stays_upright_whichever_way_y_runs(model, tmp_path, y_up, dot_row):
    plan = Image.new("L", (400, 200), "white")
    plan.paste("black", (0, 0, 400, 100))
    plan.save(tmp_path / "plan.png")
    axes = Canvas.of_picture(model.bounds, tmp_path / "plan.png", Bounds(0, 0, 8, 4), y_up).axes(
        200
    )
    marks.dots(axes, [(6, 1)], 12, "red")

    drawn = np.array(Image.open(io.BytesIO(base64.b64decode(picture_uri(axes).split(",")[1]))))

    assert drawn[5, 5, 0] < 200 < drawn[-5, 5, 0]
    centre = np.argwhere(drawn[..., 1] < 60).mean(axis=0) / drawn.shape[:2]
    assert centre == pytest.approx([dot_row, 0.75], abs=0.02)


def test_mistakes_are_named(model, model_path, feed, tmp_path):
    Image.new("L", (64, 36)).save(tmp_path / "small.png")
    study = study_of(model, feed)
    for words, look in {
        "64x36 pixels.*--background-box": PLAIN._replace(background=tmp_path / "small.png"),
        "not a picture": PLAIN._replace(background=model_path),
        "No such file": PLAIN._replace(background=tmp_path / "absent.png"),
    }.items():
        with pytest.raises(StreamsegError, match=words):
            build_report(study, look)
    write_points(feed, tmp_path / "tracks.csv")
    line = refusal("report", model_path, "tracks.csv", "-o", "tracks.csv", cwd=tmp_path)
    assert "end its name with .html" in line
    zone = ("--timezone", "Mars/Olympus")
    assert "no time zone" in refusal(
        "report", model_path, "tracks.csv", "-o", "r.html", *zone, cwd=tmp_path
    )


@pytest.mark.parametrize("slowed", [1, 1 / 8])
def test_the_page_warns_if_and_only_if_the_tracks_do_not_fit(model_path, feed, tmp_path, slowed):
    write_points(replace(feed, t=feed.t * slowed), tmp_path / "tracks.csv")
    streamseg("report", model_path, "tracks.csv", "-o", "r.html", cwd=tmp_path)
    with chromium() as browser:
        page = browser.new_page()
        page.goto((tmp_path / "r.html").as_uri())
        warnings = page.get_by_role("alert").all_inner_texts()
    assert ["times as fast as in training" in text for text in warnings] == [True] * (slowed != 1)
