"""Comparing kept passages with what an engine gives."""

from streamseg.daemon.passages.reader import KeptPassages
from streamseg.inference.linking.pieces import Piece
from streamseg.streams.server.keys import CameraKeys


def plainly(pieces):
    """Each piece with every field that the engine's later stages read, bit for bit."""
    names = [name for name in Piece.dtype.names if name != "row"]
    return [
        ({name: piece[name].tobytes() for name in names}, parts)
        for each in pieces
        for piece, parts in zip(each.records, each.parts, strict=True)
    ]


def kept_passages(client, camera="hall"):
    return KeptPassages(client, CameraKeys(camera))


def kept(client, camera="hall", *period):
    return plainly(batch.pieces for batch in kept_passages(client, camera).select(*period))
