"""The scene as a surface to draw on, and figures as text that a page can hold."""

import base64
import io
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from PIL import Image, ImageOps
from scipy.ndimage import gaussian_filter

from streamseg.arrays import Floats
from streamseg.errors import StreamsegError
from streamseg.model.types import Bounds

INK, MUTED, RULE = "#1d2530", "#5b6573", "#d9dee5"

# Widths in CSS pixels. Sizes in points are CSS pixels too, and images hold 1.5 dots for each.
FULL, HALF, CARD = 1040, 510, 330
_DOTS_PER_PIXEL = 1.5
_DENSITY_CELLS = 240  # along the longer side
_MARGIN = 0.04


@dataclass(frozen=True)
class Canvas:
    backdrop: Image.Image  # pale, with its first row at y_min
    box: Bounds  # what the backdrop covers
    y_up: bool
    _resized: dict[int, Image.Image] = field(default_factory=dict)  # the backdrop, by width

    @classmethod
    def of_positions(cls, bounds: Bounds, xy: Floats, y_up: bool) -> Self:
        """With no picture of the scene, the floor is shaded wherever people were seen."""
        low, high = np.reshape(bounds, (2, 2))
        # A thin corridor is widened, so that there is room to draw.
        size = np.maximum(high - low, (high - low).max() / 4) + 2 * _MARGIN * (high - low).max()
        box = Bounds(*(low + high - size) / 2, *(low + high + size) / 2)
        seen = density(xy, box, bandwidth=0.004)
        shade = (seen / np.quantile(seen[seen > 0], 0.9)).clip(max=1) ** 0.5 if seen.any() else seen
        backdrop = ImageOps.colorize(
            Image.fromarray((255 * shade).astype(np.uint8)), "#f8f9fb", "#d8dde4"
        )
        return cls(backdrop.resize((4 * backdrop.width, 4 * backdrop.height)), box, y_up)

    @classmethod
    def of_picture(cls, bounds: Bounds, path: Path, box: Bounds | None, y_up: bool) -> Self:
        """Without `box`, the picture's pixels are the scene's coordinates."""
        picture = _open_grey(path)
        box = box or _pixel_box(bounds, picture, path)
        picture.thumbnail((1600, 1600))
        pale = ImageOps.colorize(ImageOps.autocontrast(picture, cutoff=1), "#aeb5bf", "#ffffff")
        return cls(ImageOps.flip(pale) if y_up else pale, box, y_up)

    @property
    def size(self) -> Floats:
        return np.array([self.box.x_max - self.box.x_min, self.box.y_max - self.box.y_min])

    def axes(self, width: int) -> Axes:
        """A figure that the scene fills. Its longer side is `width`."""
        shape = np.array(self.backdrop.size) / max(self.backdrop.size) * width
        axes = new_figure(*shape).add_axes((0, 0, 1, 1))
        axes.set_axis_off()
        if width not in self._resized:
            dots = np.ceil(shape * _DOTS_PER_PIXEL).astype(int)
            self._resized[width] = self.backdrop.resize(tuple(dots))
        self.paint(axes, np.asarray(self._resized[width]), smooth=False)
        axes.set_xlim(self.box.x_min, self.box.x_max)
        axes.set_ylim(*sorted((self.box.y_min, self.box.y_max), reverse=not self.y_up))
        return axes

    def paint(self, axes: Axes, image: ArrayLike, smooth: bool = True) -> None:
        """Lay an image, first row at y_min, over the whole scene."""
        axes.imshow(
            image,
            extent=(self.box.x_min, self.box.x_max, self.box.y_min, self.box.y_max),
            origin="lower",
            aspect="auto",
            interpolation="bilinear" if smooth else "nearest",
        )


def density(xy: Floats, box: Bounds, bandwidth: float, weights: Floats | None = None) -> Floats:
    """A Gaussian kernel estimate on a fine grid, rows along y, scaled to peak at 1.

    `bandwidth` is a share of the longer side of `box`.
    """
    size = np.array([box.y_max - box.y_min, box.x_max - box.x_min])
    counts, _, _ = np.histogram2d(
        xy[:, 1],
        xy[:, 0],
        bins=np.ceil(size / size.max() * _DENSITY_CELLS).astype(int).tolist(),
        range=[(box.y_min, box.y_max), (box.x_min, box.x_max)],
        weights=weights,
    )
    smooth: Floats = gaussian_filter(counts, bandwidth * _DENSITY_CELLS, mode="constant")
    return smooth / (float(smooth.max()) or 1.0)


def new_figure(width: float, height: float) -> Figure:
    return Figure(figsize=(width / 72, height / 72), dpi=72 * _DOTS_PER_PIXEL)


def figure_of(axes: Axes) -> Figure:
    figure = axes.get_figure(root=True)
    assert figure is not None
    return figure


def picture_uri(axes: Axes) -> str:
    file = io.BytesIO()
    figure_of(axes).savefig(file, format="webp", pil_kwargs={"quality": 86, "method": 2})
    return data_uri("image/webp", file.getvalue())


def data_uri(media_type: str, content: bytes) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"


def _open_grey(path: Path) -> Image.Image:
    try:
        with Image.open(path) as picture:
            upright = ImageOps.exif_transpose(picture).convert("RGBA")
    except (OSError, Image.DecompressionBombError) as error:
        cause = getattr(error, "strerror", None) or "it is damaged, huge or not a picture"
        raise StreamsegError(
            f"cannot read the background {path} ({cause}): give a JPEG or PNG file"
        ) from error
    return Image.alpha_composite(Image.new("RGBA", upright.size, "white"), upright).convert("L")


def _pixel_box(bounds: Bounds, picture: Image.Image, path: Path) -> Bounds:
    low, high = np.reshape(bounds, (2, 2))
    size = np.array(picture.size)
    if (
        np.any(low < -size / 4)
        or np.any(high > 1.25 * size)
        or np.all(np.abs([low, high]) < size / 10)
    ):
        raise StreamsegError(
            f"the background {path} is {size[0]}x{size[1]} pixels, but the scene runs from "
            f"({low[0]:g}, {low[1]:g}) to ({high[0]:g}, {high[1]:g}): say what the picture "
            "covers with --background-box X_MIN Y_MIN X_MAX Y_MAX"
        )
    return Bounds(0, 0, *picture.size)
