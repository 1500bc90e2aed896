"""`streamseg segment`"""

from streamseg.cli.engine_options import track_options
from streamseg.cli.offline import CameraName, ModelPath, RecordsPath, run_on_files
from streamseg.cli.option_groups import with_groups
from streamseg.cli.printing import print_written
from streamseg.cli.reading import Tracks, with_read_options
from streamseg.files.options import ReadOptions
from streamseg.files.wording import counted
from streamseg.inference.options import Options
from streamseg.tracks.records import Segment


@with_read_options
@with_groups(options=track_options)
def segment(
    model_path: ModelPath,
    tracks: Tracks,
    read: ReadOptions,
    options: Options,
    output: RecordsPath = None,
    camera: CameraName = None,
) -> None:
    """Cut recorded tracks into labelled segments, just as the daemon would."""
    from streamseg.files.write import write_records

    found = run_on_files(model_path, tracks, read, options, output).segments
    write_records(found, Segment, output)
    print_written(output, counted(len(found), "segment"))
