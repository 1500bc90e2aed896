"""`streamseg trips`"""

from streamseg.cli.engine_options import track_options
from streamseg.cli.offline import CameraName, ModelPath, RecordsPath, run_on_files
from streamseg.cli.option_groups import with_groups
from streamseg.cli.printing import print_written
from streamseg.cli.reading import Tracks, with_read_options
from streamseg.files.options import ReadOptions
from streamseg.files.wording import counted
from streamseg.inference.options import Options
from streamseg.tracks.records import Trip


@with_read_options
@with_groups(options=track_options)
def trips(
    model_path: ModelPath,
    tracks: Tracks,
    read: ReadOptions,
    options: Options,
    output: RecordsPath = None,
    camera: CameraName = None,
) -> None:
    """Join recorded tracks into trips, one for each person, just as the daemon would."""
    from streamseg.files.write import write_records

    found = run_on_files(model_path, tracks, read, options, output).trips
    write_records(found, Trip, output)
    print_written(output, counted(len(found), "trip"))
