"""Writers that are known by their columns' names, and use names that are unsure in other files."""

from dataclasses import replace

import polars as pl

from streamseg.files.options import ReadOptions
from streamseg.files.parsing.names import plain, role_of
from streamseg.files.table import Fault, Table
from streamseg.tracks.axis import PART_CLASSES


def apply_dialect(table: Table, options: ReadOptions) -> Table:
    """Any other table comes back as it is."""
    columns = {plain(name): pl.col(str(place)) for place, name in enumerate(table.names)}
    nothing = pl.lit(None, pl.String)
    match columns:
        case {"vehicleid": _, "localx": x, "localy": y}:  # NGSIM
            return _with_roles(table, x=x, y=y)
        case {"box2dx1": left, "videoname": video}:  # BDD100K and Scalabel
            empty = left.is_null() & columns.get("id", nothing).is_null()
            return _with_roles(table, camera=video).ignoring(empty, Fault.NO_OBJECTS)
        case {"boundingboxleft": left, "boundingboxtop": top, "objecttrackid": track}:  # Axis
            # Rows with no box are empty frames, and events such as the end of a track.
            table = _with_roles(table, camera=columns.get("channelid", nothing))
            table = table.ignoring(left.is_null() & top.is_null(), Fault.NO_OBJECTS)
            if (kind := columns.get("classtype")) is not None:
                return _with_axis_classes(table, track, kind, options)
    return table


def _with_roles(table: Table, **columns: pl.Expr) -> Table:
    """Add a column for each role that has none. --columns still finds the file's own names."""
    added = [role for role in columns if role not in map(role_of, table.names)]
    copies = {str(place): columns[role] for place, role in enumerate(added, len(table.names))}
    return replace(table, names=[*table.names, *added], cells=table.cells.with_columns(**copies))


def _with_axis_classes(table: Table, track: pl.Expr, kind: pl.Expr, options: ReadOptions) -> Table:
    """Axis gives a track's class only now and then, and tracks a head apart from its owner."""
    filled = kind.forward_fill().backward_fill().over(track)
    table = replace(table, cells=table.cells.with_columns(filled))
    is_part = kind.is_in(PART_CLASSES).mean().over(track) > 0.5
    return table if options.classes else table.ignoring(is_part, Fault.PART)
