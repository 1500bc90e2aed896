"""Write the samples of new formats: `python -m tests.samples.make_model_and_state`.

The state is saved in mid-track, with counts in its windows, a link that is undecided, a passage
that has had a piece, and a point that awaits judgement.
The samples of released formats are never written again.
"""

import json
from pathlib import Path

from streamseg.inference.engine import Engine
from streamseg.inference.options import Options
from streamseg.inference.snapshot.document import FORMAT_VERSION
from streamseg.model import file
from streamseg_trainer.simulation.concourse import simulate_concourse
from streamseg_trainer.training import TrainOptions, train
from tests.support.walking import batch_of, in_time_order, merged, stand, walk

FIELDS = ["track", "index", "label", "previous_label", "t_start", "t_end", "points", "closed_by"]
TRIP_FIELDS = ["parts", "origin", "destination", "label", "t_start", "t_end", "route_changes"]


def main():
    folder, simulation = Path(__file__).parent, simulate_concourse(220, turning=0, stopping=0)
    both_ways = [route in ("street>platforms", "platforms>street") for route in simulation.route]
    if not (model_path := folder / f"model-{file.FORMAT_VERSION}.json").exists():
        file.save_model(
            train(simulation.points.take(both_ways), TrainOptions(agents=2)), model_path
        )
    model, stem = file.load_model(model_path), folder / f"engine-state-{FORMAT_VERSION}"
    if stem.with_suffix(".msgpack").exists():
        return

    onward = walk("on", "platforms", "street", start_s=30, fps=1)
    rows = in_time_order(
        walk("gone", "street", "platforms", fps=1),
        stand("still", (640, 600), -40, 95, fps=1),
        walk("back", "street", (1000, 320), "street", start_s=12, fps=1),
        [("on" if t < 42 else "again", t, x, y) for _, t, x, y in onward if not 42 <= t < 43],
    )
    saved = sum(row[1] < 48 for row in rows)
    engine = Engine(model, Options(), "hall")
    engine.push(batch_of([*rows[:saved], ("on", 48_000.0, 500.0, 360.0)]))
    stem.with_suffix(".msgpack").write_bytes(engine.save())
    output = merged(engine.push(batch_of(rows[saved:])), engine.finish())
    expected = {
        "rows": rows[saved:],
        "fields": FIELDS,
        "segments": [[segment[name] for name in FIELDS] for segment in output.segments],
        "last_counts": output.counts[-1]["labels"],
        "trips": [{name: trip[name] for name in TRIP_FIELDS} for trip in output.trips],
        "last_flows": output.counts[-1]["flows"],
    }
    stem.with_suffix(".json").write_text(json.dumps(expected) + "\n")


if __name__ == "__main__":
    main()
