"""Each row's class of object, and choosing whole tracks by it."""

import re

import polars as pl

from streamseg.files.parsing.ids import MISSING
from streamseg.files.spreadsheet import unguard_formula

ROLES = ("class", "class_name")

_NO_CLASS = re.compile("|".join(["", "[-\N{MINUS SIGN}]1([.,]0*)?", *map(re.escape, MISSING)]))


def name_classes(rows: pl.DataFrame, guarded: bool) -> pl.DataFrame:
    """Make `class` each row's name, or else its number, and `alias` what else --class may match."""
    if not any(role in rows.columns for role in ROLES):
        return rows
    first, second = (
        pl.lit(_cleaned(rows[role], guarded) if role in rows.columns else None, pl.String)
        for role in ROLES
    )
    is_number = first.str.contains(r"^\d+$")
    return rows.with_columns(
        pl.coalesce(pl.when(~is_number).then(first), second, first).alias("class"),
        alias=pl.when(is_number).then(first).otherwise(second),
    )


def kind_of_object(rows: pl.DataFrame) -> pl.Series:
    """Each row's class if its id is ever on two classes at once, and null otherwise.

    Some trackers number each class from 1, so that only id and class together name an object.
    """
    track = [name for name in ("camera", "id") if name in rows.columns]
    kind = pl.col("class")
    mixed = rows.filter(kind.is_not_null(), kind.drop_nulls().n_unique().over(track) > 1)
    shared = mixed.filter(kind.n_unique().over(*track, "t") > 1).select(track).unique()
    marked = rows.select(*track, "class").join(
        shared.with_columns(shared=True), track, "left", nulls_equal=True, maintain_order="left"
    )
    return marked.select(pl.when("shared").then(kind)).to_series()


def choose_tracks(rows: pl.DataFrame, classes: tuple[str, ...]) -> tuple[pl.DataFrame, set[str]]:
    """The tracks whose commonest class is one of `classes`, and all classes that won a track."""
    rows = rows.with_columns(kind=kind_of_object(rows))
    track = [name for name in ("camera", "id", "kind") if name in rows.columns]
    winners = (
        rows.drop_nulls("class")
        .group_by(*track, "class", maintain_order=True)
        .agg(pl.col("alias").first(), votes=pl.len(), since=pl.col("t").min())
        .sort("votes", "since", descending=[True, False], maintain_order=True)
        .unique(track, keep="first")
    )
    wanted = [name.strip().lower() for names in classes for name in names.split(",")]
    is_wanted = pl.any_horizontal(pl.col("class", "alias").str.to_lowercase().is_in(wanted))
    chosen = rows.join(
        winners.filter(is_wanted), track, how="semi", nulls_equal=True, maintain_order="left"
    )
    return chosen, {*winners["class"], *winners["alias"].drop_nulls()}


def _cleaned(cells: pl.Series, guarded: bool) -> pl.Series:
    distinct = cells.drop_nulls().unique()
    names = [
        None if _NO_CLASS.fullmatch(cell) else unguard_formula(cell) if guarded else cell
        for cell in distinct
    ]
    return cells.replace(distinct, pl.Series(names, dtype=pl.String))
