import json
from collections import Counter

import pytest

from benchmarks import places as real
from streamseg.files.places_file import places_text
from streamseg.files.write import write_points
from streamseg.inference.offline import count_points
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.places import set_places
from streamseg_trainer.simulation.concourse import simulate_concourse
from tests.support.cameras import frame_entries, send
from tests.support.commands import refusal, streamseg
from tests.support.history import DRAWN, MIDNIGHT, serve, shifted
from tests.support.needs import need_shared


def write_tally(path, events, every_s, factor=1.0, ways=("in", "out")):
    crossings = [e for e in events if e["kind"] == "crossing"]
    numbers = Counter(
        (int(e["t"] // every_s * every_s), e["place"], e["direction"]) for e in crossings
    )
    rows = [
        f"{t},{t + every_s},{line},"
        + ",".join(str(round(factor * numbers[t, line, w])) for w in ways)
        for t, line in sorted({key[:2] for key in numbers})
    ]
    path.write_text("\n".join(["start,end,line,in,out", *rows]))
    return path


def result_of(*arguments):
    return json.loads(streamseg("audit", *arguments, "--json").stdout)


def test_on_grand_central_the_true_tally_passes_and_one_a_fifth_out_fails(tmp_path):
    folder = need_shared("data/grand-central-tracked")
    true = real.counted(folder, "live", "live-truth").true
    for factor, verdict in ((1, "pass"), (1.2, "fail"), (0.8, "fail")):
        tally = write_tally(tmp_path / "tally.csv", true, 300, factor)
        found = result_of(folder / "places.json", folder / "live.csv.gz", "--tally", tally)
        assert found["verdict"] == verdict and found["low"] < found["bias"] < found["high"]
        assert found["bias"] == pytest.approx(1 / factor - 1, abs=0.04)


def test_files_and_kept_passages_give_one_result(client, redis_url, tmp_path):
    people = shifted(simulate_concourse(700, seed=3, fps=2, crowd=12).points, MIDNIGHT)
    write_points(people, tracks := tmp_path / "<b>.csv")
    (places := tmp_path / "places.json").write_text(places_text(DRAWN))
    set_places(client, CameraKeys("hall"), DRAWN)
    send(client, "hall", frame_entries(people))
    serve(client, None)
    output, live = count_points(DRAWN, people), ("--camera=hall", "--redis", redis_url)

    tally = write_tally(tmp_path / "tally.csv", output.events, 60)
    found = result_of(places, tracks, "--tally", tally, "-o", tmp_path / "audit.html")
    assert found == result_of(*live, "--tally", tally)
    assert (found["verdict"], found["bias"], found["worst"]) == ("pass", 0, [])
    page = (tmp_path / "audit.html").read_text()
    assert "<strong>Pass</strong>" in page and "&lt;b&gt;.csv" in page and "<b>" not in page
    assert result_of(*live, "--tally", tally, "--within=1%")["more_minutes"] > 5

    trips = Counter((t["t_end"] // 60 * 60, t["origin"], t["destination"]) for t in output.trips)
    rows = [f"{t:.0f},{t + 60:.0f},{a},{b},{n}" for (t, a, b), n in trips.items() if a and b]
    rows[3] += "0"
    tally.write_text("\n".join(["start,end,origin,destination,trips", *rows]))
    (worst,) = result_of(*live, "--tally", tally)["worst"]
    assert (worst["origin"], worst["tally"]) == (rows[3].split(",")[2], 10 * worst["counted"])

    ins = [event for event in output.events if event.get("direction") == "in"]
    tally.write_text("start,end,line,in\n2025-06-17 8:00,2025-06-17 8:15,middle," + str(len(ins)))
    assert "but the counts run from 2025-06-16 00:00" in refusal("audit", *live, "--tally", tally)
    assert "or else only --camera" in refusal("audit", places, "--tally", tally)


def test_a_line_that_was_tallied_the_other_way_round_is_named(tmp_path):
    folder = need_shared("cases/doorway")
    (tally := tmp_path / "tally.csv").write_text("start,end,in,out\n0,600,0,14\n")
    result = streamseg("audit", folder / "places.json", folder / "couples.csv.gz", "--tally", tally)
    assert result.stdout.startswith("undecided") and "if they are swapped" in result.stderr
