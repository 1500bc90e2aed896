import json
from dataclasses import replace
from functools import reduce
from operator import getitem

import numpy as np
import pytest

from streamseg.errors import StreamsegError
from streamseg.model.file import FORMAT_VERSION, load_model, model_from_json, model_to_json
from streamseg.model.mixture import Mixture
from streamseg.model.names import renamed
from streamseg.model.scaling import Scaling
from tests.support.needs import ROOT

SAMPLE = ROOT / "tests" / "samples" / "model-1.json"


def test_a_model_comes_back_from_its_file_unchanged(model, model_path):
    assert model_to_json(load_model(model_path)) == model_to_json(model) == model_path.read_bytes()


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_model_of_every_format_opens_whole_however_its_json_is_laid_out(version, encoding):
    document = json.loads(SAMPLE.with_stem(f"model-{version}").read_bytes())
    model = model_from_json(json.dumps(document, indent=4, sort_keys=True).encode(encoding))
    assert model.id == document["id"]
    assert json.loads(model_to_json(model)) == document


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text[: len(text) // 2], "not whole JSON"),
        (lambda text: "", "not whole JSON"),
        (lambda text: '{"agents":' + "[" * 100_000, "not whole JSON"),
        (lambda text: "[1, 2]", "not a model"),
        (lambda text: text.replace('"format_version": ', '"format_version": 9'), "upgrade"),
        (lambda text: text.replace('"step_s"', '"step"'), "missing required field `step_s`"),
        (lambda text: text.replace('"name":"', '"name":"x', 1), "streamseg rename"),
        (lambda text: text.replace('"drift":[', '"drift":[1,', 1), "drift has the shape"),
        (lambda text: text.replace('"weight":', '"weight":NaN,"x":', 1), "not whole JSON"),
        (lambda text: text.replace('"weight":', '"weight":1e999,"x":', 1), r"agents\[0\].weight"),
        (lambda text: text.replace('"agents": [', '"agents": [7,'), "damaged"),
    ],
)
def test_a_damaged_model_is_refused_with_the_cause(spoil, message):
    with pytest.raises(StreamsegError, match=message):
        model_from_json(spoil(SAMPLE.read_text()).encode())


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (["method"], "best", r"'best' - at `\$.method`"),
        (["step_s"], 0, "step_s is not positive"),
        (["bounds"], [0, 0, 0, 0], "bounds are empty"),
        (["agents"], [], "needs 1 to 100 agents"),
        (["agents", 0, "number"], -1, "not a count"),
        (["agents", 0, "name"], "unknown", "is taken"),
        (["agents", 0, "dynamics", "drift"], [None, 1], "not finite - at .*drift"),
        (["agents", 0, "dynamics", "drift"], [[1], 1], "drift"),
        (["agents", 0, "dynamics", "drift"], {"a": 1}, "drift"),
        (["agents", 0, "dynamics", "drift"], [10**400, 1], "damaged"),
        (["agents", 0, "dynamics", "process_noise"], [[1, 2], [2, 1]], "not a covariance"),
        (["agents", 0, "footfall"], 3, "footfall has the shape"),
        (["agents", 0, "course", "origin"], 99, "a course has no such gate"),
        (["agents", 0, "course", "path"], [[1, 2]], "not a line"),
        (["transitions", 0, 0], 5, "not probabilities"),
        (["gates", 0, "polygon"], [[0, 0], [1, 1]], "not a polygon"),
        (["linking", "breaks"], [[0]], "breaks has the shape"),
        (["linking", "miss", 0], 0, "miss is not positive"),
        (["examples"], [[99] * 26], "an example has no such gate"),
        (["ground"], [1, 2, 3], "ground has the shape"),
        (["training", "walks"], "many", "training.walks"),
    ],
)
def test_a_value_that_makes_no_sense_is_named(path, value, message):
    document = json.loads(SAMPLE.with_stem("model-2").read_bytes())
    reduce(getitem, path[:-1], document)[path[-1]] = value
    with pytest.raises(StreamsegError, match=message):
        model_from_json(json.dumps(document).encode())


def test_values_that_kernels_index_by_are_checked_even_under_a_matching_id():
    model = load_model(SAMPLE)
    agent = replace(model.agents[0], footfall=np.array([[1e6, 1, 1, 0]]))
    with pytest.raises(StreamsegError, match="off the grid"):
        model_from_json(model_to_json(replace(model, agents=(agent, *model.agents[1:]))))


@pytest.mark.parametrize("name", ["", " ", "unknown", "stationary", "two\nlines", "x" * 101, "b"])
def test_a_name_must_be_printable_and_distinct(name):
    with pytest.raises(StreamsegError, match="name"):
        renamed(load_model(SAMPLE), {"0": name, "1": "b"})


def test_scaling_agents_scales_their_predictions(model):
    scaling, agent, x = Scaling.of(model.bounds), model.agents[0], np.array([300.0, 200.0])
    scaled = Mixture.of(model.agents, scaling)
    predicted = agent.dynamics.transition @ x + agent.dynamics.drift
    assert scaled.transition[0] @ scaling.scaled(x) + scaled.drift[0] == pytest.approx(
        scaling.scaled(predicted)
    )
    assert scaled.unscaled(scaling).end_covariance[0] == pytest.approx(agent.end.covariance)
