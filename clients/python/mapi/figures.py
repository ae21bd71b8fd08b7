"""Figures, which the server draws as SVG."""

import os
import re
import tempfile
import threading
from pathlib import Path

from mapi.errors import MapiError
from mapi.programs import run

# A map of 900 pixels then has 300 dots to the inch across a page.
PNG_ZOOM = "2.5"
# Journals ask for this of a figure with lines and text. It serves one that has a width in millimetres.
DOTS_PER_INCH = "600"


class Figure:
    """It shows in a notebook. `svg` is its text."""

    def __init__(self, svg: str) -> None:
        self.svg = svg

    def _repr_svg_(self) -> str:
        return self.svg

    def __repr__(self) -> str:
        return "<mapi figure; save it as .svg, .png or .pdf>"

    def save(self, path: str | os.PathLike[str]) -> None:
        """As SVG, PNG or PDF, by the name's ending. The last two need the program rsvg-convert."""
        path = Path(path).absolute()
        kind = path.suffix.lower().removeprefix(".")
        if kind not in ("svg", "png", "pdf"):
            raise MapiError(f"a figure cannot be saved as {path.name}", "End its name with .svg, .png or .pdf.")
        if kind == "svg":
            path.write_text(self.svg, encoding="utf-8")
        else:
            self.convert(path, kind)

    def convert(self, path: Path, kind: str, stop: threading.Event | None = None) -> None:
        with tempfile.TemporaryDirectory() as scratch:
            source = Path(scratch, "figure.svg")
            self.save(source)
            has_width = re.match(r'<svg [^>]*width="[^"]*mm"', self.svg)
            fineness = ["--dpi-x", DOTS_PER_INCH, "--dpi-y", DOTS_PER_INCH] if has_width else ["--zoom", PNG_ZOOM]
            run(
                "rsvg-convert",
                "--format",
                kind,
                *(fineness if kind == "png" else []),
                "--output",
                path,
                source,
                stop=stop,
            )
