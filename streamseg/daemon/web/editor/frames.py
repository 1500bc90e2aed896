"""Checking a picture that a user uploads as a camera's frame."""

from io import BytesIO

from PIL import Image, ImageOps, UnidentifiedImageError

from streamseg.errors import StreamsegError
from streamseg.streams.store.models import image_type

MOST_PIXELS = 36_000_000  # an 8K frame has 33 million
_FORMATS = ("JPEG", "PNG", "WEBP")
_QUALITY = 85


def clean_frame(upload: bytes) -> bytes:
    """Its pixels as a new JPEG, upright. So viewers get nothing else of it, such as a location."""
    too_large = f"the frame has over {MOST_PIXELS:,} pixels: give a smaller one"
    file = BytesIO()
    try:
        with Image.open(BytesIO(upload), formats=_FORMATS) as image:
            if image.width * image.height > MOST_PIXELS:  # known before anything is decoded
                raise StreamsegError(too_large)
            ImageOps.exif_transpose(image, in_place=True)
            _on_white(image).save(file, "JPEG", quality=_QUALITY)
    except StreamsegError:
        raise
    except Image.DecompressionBombError as error:
        raise StreamsegError(too_large) from error
    except UnidentifiedImageError as error:
        raise StreamsegError("the frame is not a JPEG, PNG or WebP: save it as one") from error
    except (OSError, SyntaxError, ValueError) as error:  # Pillow's words for a broken file
        raise StreamsegError(f"the frame is damaged ({error}): save it again") from error
    image_type(file.getvalue())  # noise can grow past the limit
    return file.getvalue()


def _on_white(image: Image.Image) -> Image.Image:
    if image.mode.startswith("I"):  # 16 bits of grey, as from a thermal camera
        image = ImageOps.autocontrast(image.point(lambda grey: grey / 256).convert("L"))
    if image.has_transparency_data:
        image = image.convert("RGBA")
    sheet = Image.new("RGB", image.size, "white")
    sheet.paste(image, mask=image if image.mode == "RGBA" else None)
    return sheet
