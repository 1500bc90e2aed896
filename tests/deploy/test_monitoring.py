"""Every panel and the alerts, by promtool, on two hours of a steady camera and two workers.

Only the scrapes and the workers are disturbed, so the right answers are always the same.
"""

import json
import math
import subprocess
from collections import defaultdict
from typing import NamedTuple

import pytest

from tests.support.needs import ROOT, need_program

PANELS = json.loads((ROOT / "deploy/grafana/dashboards/streamseg.json").read_text())["panels"]
VARIABLES = {"$camera": ".+", "$window": "900", "$__range": "1h", "$__rate_interval": "1m"}
LONG_AGO, END = -50_000, 120  # all times are minutes, with four scrapes in each
NOW = f"{END}m5s"


class Story(NamedTuple):
    """What befalls worker a. Worker b only stands by, or owns the camera for a while."""

    owners: tuple = (("a", LONG_AGO, END),)  # who, from and until
    unscraped: tuple = (0, 0)  # from, and until before
    restart: float = math.inf
    is_linux: bool = True
    trips: int = 60  # that the last hour's scrapes can show


STORIES = {
    "calm": Story(),
    "a failed scrape": Story(unscraped=(100, 100.25)),
    "a failed scrape within a minute": Story(unscraped=(100.25, 100.5)),
    "a failed scrape, with no process metrics": Story(unscraped=(100, 100.25), is_linux=False),
    "a long gap": Story(unscraped=(70, 110)),
    "a long gap, with no process metrics": Story(unscraped=(70, 110), is_linux=False),
    "a new Prometheus": Story(unscraped=(0, 110), trips=10),
    "a restart": Story((("a", LONG_AGO, 100), ("a", 100, END)), restart=100),
    "a restart that soon passes the old count": Story(
        (("b", LONG_AGO, 98), ("a", 98, 100), ("a", 100, END)), (100.25, 104), restart=100
    ),
    "a handover": Story((("a", LONG_AGO, 100), ("b", 100, END))),
    "there and back": Story((("a", LONG_AGO, 80), ("b", 80, 100), ("a", 100, END))),
}
# The sum of all that each panel shows at the end.
SHOWN = {
    "Trips in the rolling window": 15,
    "People in view": 4,
    "Workers": 2,
    "Cameras with no owner": 0,
    "Longest silence": 35,
    "Entries lost": 0,
    "Scene misfits": 0,
    "Trips by route": 15,
    "Crossings a minute": 5,
    "Crossings that were inferred": 0.2,
    "Warnings about places": 0,
    "People in zones": 3,
    "Visits a minute": 2,
    "Dwell": 45 + 57,
    "Trips a minute, by route": 1,
    "Tracks a minute that made no trip": 2,
    "Segments a minute, by route": 3,
    "Segments in the rolling window": 45,
    "People in view, by camera": 4,
    "Segments that fit no route": 0.1,
    "Points a second": 40,
    "Lag": 3,
    "Time from entry to commit": 0.05 + 0.099,
    "Refused points a second": 1,
    "Feed anomalies a second": 0.5,
    "Cameras per worker": 1,
    "Redis errors and lost leases": 0,
    "CPU": 0.5,
    "Memory": 400,
    "Models": 1,
}
# The counters of mishaps, each of which is 1 from long ago, and their alerts.
MISHAPS = {
    "lost_entries": "StreamsegInputLost",
    "state_resets": "StreamsegStateReset",
    "refused_models": "StreamsegModelRefused",
    "redis_full": "StreamsegRedisFull",
}


def worker_samples(age, mishaps):
    return {
        "streamseg_build_info{": 1,
        "streamseg_redis_errors_total{": 0,
        "streamseg_leases_lost_total{": 0,
        "streamseg_redis_full_total{": mishaps,
        'streamseg_commit_latency_seconds_bucket{le="0.1",': 600 * age,
        'streamseg_commit_latency_seconds_bucket{le="+Inf",': 600 * age,
    }


def camera_samples(now, age, mishaps):
    samples = {
        'flows_total{origin="east",destination="west",': age,
        'trips_total{label="in",': age,
        'no_trips_total{reason="static",': 2 * age,
        'segments_total{label="in",': 3 * age,
        'segments_total{label="unknown",': 0,
        'crossings_total{line="door",direction="in",': 3 * age,
        'crossings_total{line="door",direction="out",': 2 * age,
        'inferred_crossings_total{line="door",': age,
        'line_badly_placed{line="door",': 0,
        "places_misfit{": 0,
        'zone_people{zone="till",': 3,
        'visits_total{zone="till",': 2 * age,
        'dwell_seconds_sum{zone="till",': 90 * age,
        'dwell_seconds_count{zone="till",': 2 * age,
        'dwell_seconds_bucket{zone="till",le="30.0",': 0,
        'dwell_seconds_bucket{zone="till",le="60.0",': 2 * age,
        'dwell_seconds_bucket{zone="till",le="+Inf",': 2 * age,
        "points_total{": 2400 * age,
        'rejected_total{reason="late",': 60 * age,
        'anomalies_total{kind="jump",': 30 * age,
        'rolling_trips{window="900",label="in",': 15,
        'rolling_segments{window="900",label="in",': 45,
        'unknown_ratio{window="900",': 0.1,
        "trained_unknown_ratio{": 0.1,
        "active_tracks{": 4,
        "lag_entries{": 3,
        "scene_misfit{": 0,
        "last_entry_timestamp_seconds{": 60 * now - 30,
        'model_info{model="m",': 1,
    } | {f"{name}_total{{": mishaps for name in MISHAPS if name != "redis_full"}
    if now >= 115:  # a rare pair of gates has no series until its first trip
        samples['flows_total{origin="east",destination="east",'] = 1
    return {f'streamseg_{name}camera="hall",': value for name, value in samples.items()}


def scrape(story, worker, now, mishap):
    """What the worker reports, with a new mishap at that time. Each name lacks its last label."""
    if worker == "a" and story.unscraped[0] <= now < story.unscraped[1]:
        return {}

    def mishaps_since(start):
        return (start == LONG_AGO) + (start < mishap <= now)

    started = story.restart if worker == "a" and now > story.restart else LONG_AGO
    samples = worker_samples(now - started, mishaps_since(started))
    if story.is_linux:
        samples["process_start_time_seconds{"] = 60 * started
        samples["process_cpu_seconds_total{"] = 15 * (now - started)
        samples["process_resident_memory_bytes{"] = 200
    # At the instant of a handover both report the camera, as their scrapes are not in step.
    took = [first for who, first, last in story.owners if who == worker and first <= now <= last]
    samples['streamseg_camera_owned{camera="hall",'] = len(took[:1])
    return samples | (camera_samples(now, now - took[0], mishaps_since(took[0])) if took else {})


def series_of(story, mishap=math.inf, changes=None):
    series = defaultdict(lambda: ["stale"] * (4 * END + 1))
    for step in range(4 * END + 1):
        for worker in "ab":
            for name, value in scrape(story, worker, step / 4, mishap).items():
                change = (changes or {}).get(name.partition("{")[0].removeprefix("streamseg_"))
                value = change(step / 4) if change else value
                series[f'{name}job="streamseg",instance="{worker}"}}'][step] = f"{value:.12g}"
    return [{"series": name, "values": " ".join(values)} for name, values in series.items()]


def total_of(title):
    (panel,) = [panel for panel in PANELS if panel["title"] == title]
    query = " + ".join(f"sum({target['expr']})" for target in panel["targets"])
    for variable, value in VARIABLES.items():
        query = query.replace(variable, value)
    return f"({query})"


def equals(query, value, when=NOW):
    sample = {"labels": "{}", "value": round(1000 * value)}
    return {"expr": f"round(1000 * {query})", "eval_time": when, "exp_samples": [sample]}


def firing(names):
    return f'count by (alertname) (ALERTS{{alertstate="firing",alertname=~"{names}"}})'


def check(folder, series, checks):
    test = {"interval": "15s", "input_series": series, "promql_expr_test": checks}
    rules = [str(ROOT / "deploy/prometheus/alerts.yml")]
    tests = {"rule_files": rules, "evaluation_interval": "15s", "tests": [test]}
    (folder / "test.yml").write_text(json.dumps(tests))
    command = [need_program("promtool"), "test", "rules", folder / "test.yml"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr


@pytest.mark.parametrize("story", STORIES.values(), ids=STORIES)
def test_no_panel_is_misled_and_no_old_mishap_sets_off_an_alert(tmp_path, story):
    shown = SHOWN | {"Trips from gate to gate": story.trips + 1}
    assert set(shown) == {panel["title"] for panel in PANELS}
    if not story.is_linux:
        del shown["CPU"], shown["Memory"]
    checks = [equals(total_of(title), value) for title, value in shown.items()]

    # Nor does any leap on the way. After a minute unseen, a worker is rightly taken for dead.
    is_missed = story.unscraped[1] - story.unscraped[0] > 1
    may_leap = {"Cameras per worker", *(["Cameras with no owner"] if is_missed else [])}
    checks += [
        equals(f"(max_over_time({total_of(title)}[25m:15s]) <= bool {1.5 * value})", 1)
        for title, value in shown.items()
        if title not in may_leap
    ]
    excused = "StreamsegCameraUnowned" if is_missed else ""
    fired = f'max_over_time(ALERTS{{alertstate="firing",alertname!="{excused}"}}[1h])'
    check(tmp_path, series_of(story), [*checks, {"expr": fired, "eval_time": NOW}])


@pytest.mark.parametrize(
    ("name", "mishap", "seen"),
    [
        ("calm", 90, 90),
        ("a failed scrape", 90, 90),
        ("a failed scrape", 100, 100.25),
        ("a long gap", 80, 110),
        ("a restart", 100.1, 100.25),  # so the counters read 1 before it and after it
        ("a handover", 100.1, 100.25),
        ("a handover", 90, 90),
        ("there and back", 102, 102),
    ],
)
def test_a_new_mishap_is_counted_once_and_its_alert_holds(tmp_path, name, mishap, seen):
    checks = [equals(total_of("Entries lost"), 1)]
    for alert in MISHAPS.values():
        # Of the evaluations since it could be seen, up to 14 minutes' worth, each one fires.
        quarters = int(4 * min(14, END - seen))
        when = f"{round(60 * seen) + 15 * quarters + 5}s"
        fired = f"sum(count_over_time({firing(alert)}[{15 * quarters}s:15s]))"
        checks.append(equals(fired, quarters, when))
        if seen + 16 < END:
            checks.append({"expr": firing(alert), "eval_time": NOW})
    check(tmp_path, series_of(STORIES[name], mishap), checks)


@pytest.mark.parametrize("name", ["a failed scrape", "a restart", "a handover"])
@pytest.mark.parametrize(
    ("alerts", "changes"),
    [
        ("CameraSilent", {"last_entry_timestamp_seconds": lambda _: 1, "lag_entries": lambda _: 0}),
        (
            "LagGrowing SceneMisfit InputRejected ModelDrift PlacesMisfit LineBadlyPlaced",
            {
                "lag_entries": lambda now: 1000 * now,
                "scene_misfit": lambda _: 1,
                "places_misfit": lambda _: 1,
                "line_badly_placed": lambda _: 1,
                "points_total": lambda _: 0,
                "segments_total": lambda now: 5 * now,
            },
        ),
    ],
    ids=["silent", "troubled"],
)
def test_the_alert_of_a_lasting_fault_holds(tmp_path, name, alerts, changes):
    checks = [
        equals(f"sum(count_over_time({firing('Streamseg' + alert)}[30m:15s]))", 120)
        for alert in alerts.split()
    ]
    checks.append(equals(f"max_over_time({total_of('Scene misfits')}[30m:15s])", len(checks) > 1))
    check(tmp_path, series_of(STORIES[name], changes=changes), checks)
