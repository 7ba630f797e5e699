"""Whether two of matplotlib's PDF files hold the same drawing.

They record positions to ten decimals, which is enough to show one processor's rounding against another's.
"""

import re
import zlib

import numpy as np

_TOLERANCE = 1e-5  # points: paths are written to six decimals, and the last may flip
# A stream's length follows it as an object of its own.
_STREAM = re.compile(rb"stream\n(.*?)\nendstream\nendobj\n(?:\d+ 0 obj\n\d+\nendobj\n)?", re.DOTALL)
_NUMBER = re.compile(rb"(-?\d+(?:\.\d+)?)")


def same_drawing(first: bytes, second: bytes) -> bool:
    """True if both files are whole, and differ by no more than rounding."""
    try:
        (text, numbers), (other_text, other_numbers) = _content(first), _content(second)
    except (ValueError, zlib.error):
        return False
    return text == other_text and np.allclose(numbers, other_numbers, rtol=0, atol=_TOLERANCE)


def _content(pdf: bytes) -> tuple[list[bytes], list[float]]:
    """The unpacked file's text and the numbers within it, less the byte counts that compression moves."""
    if not pdf.endswith(b"%%EOF\n"):
        raise ValueError("not a whole PDF")
    objects = pdf[: pdf.rindex(b"\nxref\n") + 1]
    pieces = _NUMBER.split(_STREAM.sub(lambda stream: zlib.decompress(stream[1]), objects))
    return pieces[::2], [float(number) for number in pieces[1::2]]
