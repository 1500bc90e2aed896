"""The usual names of columns, and the role that each suggests."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

# For each role, its names without case or punctuation. An earlier name beats a later one.
_NAMES = {
    "id": "trackid trackerid trackingid trajectoryid trajid pedestrianid personid persid pedid"
    " objectid objid agentid targetid tracknumber trackno id ids track trajectory pedestrian"
    " person ped pid tid particle vehicleid",
    "t": "t time timestamp datetime ts stamp epoch unixtime unixtimestamp epochtime timestamputc"
    " frametime eventtime elapsed elapsedtime seconds sec secs millis milliseconds ms"
    " globaltime",
    "date": "date day",
    "frame": "frame frameindex frameidx frameid framenumber framenum frameno framenr framecount fr",
    "x": "x posx xpos positionx xposition xcoord xcoordinate coordx locationx pixelx footx worldx"
    " px position0 pos0 point0 xy0",
    "y": "y posy ypos positiony yposition ycoord ycoordinate coordy locationy pixely footy worldy"
    " py position1 pos1 point1 xy1",
    "cx": "cx xc xcenter xcentre centerx centrex centroidx center0 centre0 centroid0",
    "cy": "cy yc ycenter ycentre centery centrey centroidy center1 centre1 centroid1",
    "left": "left bbleft xmin minx x1 xtl topleftx xyxy0 tlwh0 box2dx1 boundingboxleft",
    "top": "top bbtop ymin miny y1 ytl toplefty xyxy1 tlwh1 box2dy1 boundingboxtop",
    "right": "right bbright xmax maxx x2 xbr bottomrightx xyxy2 box2dx2 boundingboxright",
    "bottom": "bottom bbbottom ymax maxy y2 ybr bottomrighty xyxy3 box2dy2 boundingboxbottom",
    "width": "width w bbwidth tlwh2",
    "height": "height h bbheight tlwh3",
    "confidence": "confidence conf score confidencescore detectionconfidence detconf probability"
    " prob confidences scores classscore",
    "class": "class classid cls categoryid objectclass vclass",
    "class_name": "classname category objecttype agenttype classtype label name type",
    "camera": "camera cameraid cameraname cam camid sensor sensorid sourceid streamid",
}
ROLES = tuple(_NAMES)
_MEANINGS = {
    name: (role, rank) for role, names in _NAMES.items() for rank, name in enumerate(names.split())
}

_TIME_UNITS = {
    "s": "s sec secs second seconds",
    "ms": "ms msec millis millisecond milliseconds",
    "us": "us \N{GREEK SMALL LETTER MU}s usec micros microseconds",
    "ns": "ns nsec nanos nanoseconds",
    "min": "min mins minutes",
    "h": "h hours",
    "days": "days",
    "frames": "frame frames",
}
_UNITS = {word: unit for unit, words in _TIME_UNITS.items() for word in words.split()}
_SUFFIXES = {*_UNITS, "m", "cm", "mm", "ft", "px", "pixel", "pixels", "utc", "iso", "unix", "epoch"}
# Words that only say what holds a value: "bbox_left", or "box.x1" from nested JSON.
_HOLDERS = {"bbox", "box", "detection", "location", "object", "point", "position", "rect", "track"}
_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]")


class Meaning(NamedTuple):
    role: str
    rank: tuple[int, int]  # of several columns for one role, the lowest is taken


def plain(name: str) -> str:
    """A name without case, spaces or punctuation."""
    return "".join(_words(name))


@lru_cache(maxsize=1024)
def meaning(name: str) -> Meaning | None:
    words = _words(_BRACKETS.sub("", name))
    bare = words[:-1] if len(words) > 1 and words[-1] in _SUFFIXES else words
    inner = bare[1:] if len(bare) > 1 and bare[0] in _HOLDERS else bare
    held = words[1:] if len(words) > 1 and words[0] in _HOLDERS else words
    for cuts, spelling in enumerate((words, held, bare, inner)):
        if found := _MEANINGS.get("".join(spelling)):
            role, rank = found
            counts_frames = role == "t" and time_unit(name) == "frames"
            return Meaning("frame" if counts_frames else role, (rank, cuts))
    return None


def role_of(name: str) -> str | None:
    return known.role if (known := meaning(name)) else None


def time_unit(name: str) -> str | None:
    """The unit that a name such as "t_ms" or "Time (s)" states."""
    words = _words(name)
    return _UNITS.get(words[-1]) if words else None


def _words(name: str) -> list[str]:
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return re.findall(r"[^\W_]+", name.casefold())
