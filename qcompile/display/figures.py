"""The look that all plots share, and their bytes, which do not depend on the date."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")
_STYLE: dict[str, Any] = {
    "text.parse_math": False,
    "svg.hashsalt": "qcompile",
    "pdf.fonttype": 42,
    "font.size": 9,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
}
_UNDATED: dict[str, dict[str, None]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}, "png": {}}


@contextmanager
def drawing() -> Iterator[None]:
    """Figures are made and saved inside this, whatever style the caller's own plots have."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|constrained_layout not applied")
        yield


def image_of(figure: Figure, format_: str) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format=format_, dpi=200, metadata=_UNDATED[format_])
    return image.getvalue()
