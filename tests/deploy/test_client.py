"""The package streamseg-client: what is in it, and that it works alone on an old Python."""

import ast
import json
import os
import subprocess
import sys
import tomllib
import zipfile
from dataclasses import replace
from pathlib import Path

import msgpack
import pytest

import streamseg
from streamseg.streams.client.replay import frames_of
from streamseg.streams.server.connection import connect
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.models import publish_model
from tests.support import commands
from tests.support.cameras import assert_undisturbed, records
from tests.support.feeds import frames_sent
from tests.support.needs import ROOT, missing
from tests.support.programs import run
from tests.support.pythons import need_oldest_python
from tests.support.servers import RedisServer
from tests.support.topologies import cluster, sentinel

FOLDER = ROOT / "deploy" / "client"
SETTINGS = tomllib.loads((FOLDER / "pyproject.toml").read_text())
SHARED = SETTINGS["tool"]["hatch"]["build"]["hooks"]["custom"]["shared"]
OLDEST = int(SETTINGS["project"]["requires-python"].removeprefix(">=3."))
LAST_WITH_NUMPY_1 = 12
HALL = CameraKeys("hall")


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """The content of each file of the package, built by way of an sdist."""
    folder = tmp_path_factory.mktemp("wheel")
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, FOLDER)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as archive:
        names = [name for name in archive.namelist() if ".dist-info/" not in name]
        return {name: archive.read(name) for name in names}


def test_it_installs_no_file_that_streamseg_does(wheel):
    assert {name.partition("/")[0] for name in wheel} == {"streamseg_client"}


def test_it_has_streamsegs_version_and_names_but_for_the_engines(wheel):
    main = tomllib.loads((ROOT / "pyproject.toml").read_text())
    assert SETTINGS["project"]["version"] == main["project"]["version"]
    names = ast.literal_eval(ast.parse(wheel["streamseg_client/__init__.py"]).body[-1].value)
    of_the_engine = {"Model", "Places", "count", "load_model", "load_places", "segment", "trips"}
    assert set(names) == set(streamseg.__all__) - of_the_engine


def test_its_modules_import_only_each_other_and_its_dependencies(wheel):
    sources = {name[:-3].replace("/", "."): wheel[name] for name in wheel if name.endswith(".py")}
    imported = set()
    for node in (node for source in sources.values() for node in ast.walk(ast.parse(source))):
        if isinstance(node, ast.Import):
            imported.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            imported.add(node.module)
    outside = {name.partition(".")[0] for name in imported - sources.keys()}
    optional = {"hiredis", "typing_extensions"}  # where it is installed; for type checkers
    assert outside - sys.stdlib_module_names - optional == {"msgpack", "numpy", "redis"}


def test_ruff_holds_each_module_to_the_oldest_python():
    for name in (name for name in SHARED if name.endswith(".py")):
        check = [sys.executable, "-m", "ruff", "check", "--stdin-filename", f"streamseg/{name}"]
        said = subprocess.run(
            check, input="match 1:\n    case 1: pass\n", capture_output=True, text=True, cwd=ROOT
        )
        assert f"on Python 3.{OLDEST} " in said.stdout, name


class Camera:
    """A new environment with numpy 1 and the client, on the oldest Python there is for both."""

    def __init__(self, home):
        run(need_oldest_python(range(OLDEST, LAST_WITH_NUMPY_1 + 1)), "-m", "venv", home)
        self.home, self.python = home, home / "bin" / "python"
        self.pip = (self.python, "-I", "-m", "pip")
        self.fetch("numpy<2")
        run(*self.pip, "install", "--no-compile", FOLDER)

    def fetch(self, *arguments):
        command = [*self.pip, "install", "--no-compile", "--retries", "1", *arguments]
        if (result := subprocess.run(command, capture_output=True, text=True)).returncode:
            missing(f"needs {arguments[0]} from a package index: {result.stderr[-300:]}")

    def call(self, function, *arguments, more_packages=""):
        command = (self.python, Path(__file__).with_name("camera_program.py"), function)
        env = os.environ | {"PYTHONPATH": str(more_packages)}
        return json.loads(run(*command, input=json.dumps(arguments), env=env, cwd=self.home))


@pytest.fixture(scope="module")
def camera(tmp_path_factory):
    return Camera(tmp_path_factory.mktemp("camera"))


def test_pip_installs_the_same_files_and_little_else(camera, wheel):
    (packages,) = camera.home.glob("lib/*/site-packages")
    assert {name: (packages / name).read_bytes() for name in wheel} == wheel
    listed = json.loads(run(*camera.pip, "list", "--format", "json"))
    versions = {each["name"].replace("_", "-"): each["version"] for each in listed}
    others = versions.keys() - {"pip", "setuptools", "async-timeout"}  # the last is redis-py's
    assert others == {"msgpack", "numpy", "redis", "streamseg-client"}
    assert versions["numpy"].startswith("1.")


def test_boxes_go_to_the_daemon_by_the_models_anchor_and_trips_come_back(
    camera, redis_url, client, model, feed
):
    model = replace(model, anchor="centre")
    publish_model(client, HALL, model)
    frames = list(frames_of(feed))
    assert camera.call("send", redis_url, frames) == len(frames)
    commands.streamseg("run", "--drain", "--redis", redis_url, "--listen", "127.0.0.1:0")

    assert_undisturbed(client, "hall", model, feed)
    for stream in ("trips", "segments", "counts"):
        assert camera.call("read", redis_url, stream) == records(client, "hall", stream) != []


def assert_sends_and_reads(camera, url):
    with connect(url) as client:
        client.xadd(HALL.trips, {"data": msgpack.packb({"label": "Süd"})})
        assert camera.call("send", url, [[1.5, ["é"], [3], [4], [], []]]) == 1
        box = {"widths": [0], "heights": [8], "anchor": "bottom"}
        assert frames_sent(client, "hall") == [{"t": 1.5, "ids": ["é"], "x": [3], "y": [8]} | box]
    assert camera.call("read", url, "trips") == [{"label": "Süd"}]


def test_through_a_cluster(camera, tmp_path):
    with cluster(tmp_path) as nodes:
        assert_sends_and_reads(camera, nodes.url)


def test_through_sentinel(camera, tmp_path):
    with sentinel(tmp_path) as (url, *_):
        assert_sends_and_reads(camera, url)


def test_a_wrong_password_is_named(camera, tmp_path):
    with RedisServer(tmp_path, requirepass="right") as server:
        said = camera.call("read", server.url.replace("//", "//:hunter2@"), "trips")
    assert "refused the login" in said
    assert "hunter2" not in said


@pytest.mark.parametrize("hiredis", [False, True])
def test_a_reply_is_limited_with_either_parser(camera, redis_url, client, tmp_path, hiredis):
    if hiredis:
        camera.fetch("hiredis", "--target", tmp_path)
    for key, size in (("small", 2**10), ("large", 2**20)):
        for _ in range(12):
            client.xadd(key, {"data": bytes(size)})
    for key, entries in (("small", 12), ("large", 1)):
        page = camera.call("first_page", redis_url, key, more_packages=tmp_path)
        assert page == {"hiredis": hiredis, "entries": entries}
