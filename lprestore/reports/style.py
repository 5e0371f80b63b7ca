"""One look for every plot: fit to print, colour-blind safe, and drawn without a display."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's palette, less its yellow, which is too faint on white.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#000000")
MARKERS = ("o", "s", "D", "^", "v", "P")
DASHES = ("-", "--", "-.", ":")
GUIDE = "#777777"

# No dates, so that the same plot is the same file.
FORMATS: dict[str, dict[str, None]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}

_STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.limits": (-3, 4),
    "axes.formatter.use_mathtext": True,
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
    "savefig.dpi": 300,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "svg.hashsalt": "lprestore",
}


@contextmanager
def new_figure(width: float, height: float) -> Iterator["Figure"]:
    """A figure, sized in inches, that the user's matplotlibrc does not reach. Encode it inside the block."""
    from matplotlib import style
    from matplotlib.figure import Figure

    with style.context(["default", _STYLE]):
        yield Figure(figsize=(width, height))


def encode(figure: "Figure", file_format: str) -> bytes:
    stream = io.BytesIO()
    figure.savefig(stream, format=file_format, metadata=FORMATS[file_format])
    return stream.getvalue()


def exponent_text(p: float) -> str:
    """1/2 and 2/3 as the papers write them, and any other p in decimals."""
    fraction = Fraction(p).limit_denominator(3)
    return str(fraction) if abs(fraction - p) < 1e-9 else f"{p:g}"
