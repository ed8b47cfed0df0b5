"""Reading PNG and JPEG through Pillow."""

from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from ddms._files.fields.stored import UNAPPLIED_ALPHA, Reading, StoredArray, in_one_go
from ddms._parallel.memory import require_memory
from ddms_kernels.arrays import Array

_FORMATS = ("PNG", "JPEG")
# [PNG's colour type] -> its number of channels, for the types that have several
_CHANNELS_OF_PNG = {2: 3, 4: 2, 6: 4}
_PNG_END = b"IEND\xaeB`\x82"

Image.MAX_IMAGE_PIXELS = None  # Only the available memory limits an image's size.


def read(path: Path, reading: Reading) -> list[StoredArray]:
    with Image.open(path, formats=_FORMATS) as image, path.open("rb") as file:
        is_png, mode = image.format == "PNG", _mode(image, reading)
        bits, colour_type = file.read(26)[24:]
        is_deep = is_png and bits == 16 and colour_type in _CHANNELS_OF_PNG
        channels = _CHANNELS_OF_PNG[colour_type] if is_deep else Image.getmodebands(mode)
        shape = (image.height, image.width, channels)

    def decode() -> Array:
        require_memory(2 * shape[0] * shape[1] * channels, f"the values of {path}")
        with Image.open(path, formats=_FORMATS) as image:
            image.verify()
        if is_png and _PNG_END not in path.read_bytes():
            raise EOFError("its last chunk is incomplete")
        if is_deep:  # Pillow would keep only 8 of each channel's 16 bits.
            from imagecodecs import png_decode

            return np.asarray(png_decode(path.read_bytes()))[..., :channels]
        with Image.open(path, formats=_FORMATS) as image:
            return np.asarray(image if image.mode == mode else image.convert(mode)).reshape(shape)

    def decode_and_warn() -> Array:
        values, selection = decode(), reading.selection
        has_alpha = is_png and channels in (2, 4) and selection.component != channels - 1
        if has_alpha and selection.use_blanking and not values[..., -1].all():
            reading.warnings.add(UNAPPLIED_ALPHA)
        return values

    name = "PNGImage" if is_png else "JPEGImage"
    return [StoredArray(name, shape, "yxc", lambda: in_one_go(shape, decode_and_warn), flipped="y")]


def _mode(image: Any, reading: Reading) -> str:
    """Return the Pillow mode in which to read the image, such as "L" or "RGBA".

    An image with a palette gives its indices, unless a component of the colours is asked for.
    """
    if reading.selection.component is not None and image.mode in ("P", "L", "RGB"):
        return ("L" if image.mode == "L" else "RGB") + "A" * ("transparency" in image.info)
    return "L" if image.mode == "1" else image.mode
