"""matplotlib's figure, without its global state. Importing this needs the plot extra."""

import contextlib
import io
import warnings
from collections.abc import Iterator
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure


@contextlib.contextmanager
def styled(style: dict[str, Any]) -> Iterator[None]:
    with matplotlib.style.context(["default", style]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


class NotebookFigure(Figure):
    """A notebook shows a plain figure only once pyplot has been used."""

    def _repr_png_(self) -> bytes:
        with styled({}):
            self.savefig(picture := io.BytesIO(), format="png")
        return picture.getvalue()
