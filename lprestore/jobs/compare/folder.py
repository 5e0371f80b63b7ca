"""The folder of results: a subfolder of pictures for each case, the two reports and the page."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lprestore.core.arrays import Array
from lprestore.core.intensity import finite_range, scale_of, to_type
from lprestore.files.output import atomic_path, check_distinct, check_writable, write_text
from lprestore.files.pictures.picture_io import Picture, write_picture
from lprestore.reports.comparison.page import page_html
from lprestore.reports.comparison.records import Comparison, Origin, Saved
from lprestore.reports.volume_views import projections

_JSON, _CSV, _PAGE = ("report.json", "report.csv", "index.html")
_NAME_LETTERS = 40


@dataclass(frozen=True)
class Folder:
    path: Path
    overwrite: bool
    inputs: Sequence[Path]

    def check(self) -> None:
        for name in _JSON, _CSV, _PAGE:
            self.claim(self.path / name)

    def claim(self, path: Path) -> Path:
        check_distinct([path], self.inputs)
        check_writable(path, self.overwrite)
        return path

    def shelf(
        self, number: int, origin: Origin, picture: Picture, spacing: Sequence[float] | None
    ) -> "Shelf":
        key, value = next(iter(origin.degradation.items()))
        degradation = Path(value).name.removesuffix(".txt") if isinstance(value, str) else f"{key} {value}"
        name = f"{number:02d}-{_slug(origin.picture.stem)}-{_slug(degradation)}"
        # A volume is mostly dark, and seldom fills its type.
        white = finite_range(picture.frames)[1] if origin.is_volume else 0.0
        return Shelf(self, self.path / name, picture, white or scale_of(picture.frames), spacing)

    def write_figures(self, comparison: Comparison) -> None:
        write_text(self.path / _JSON, comparison.json())
        write_text(self.path / _CSV, comparison.csv())

    def write_page(self, comparison: Comparison) -> None:
        from lprestore.reports.comparison.charts import chart_svg

        charts = {}
        for index, case in enumerate(comparison.cases):
            if case.degraded and (svg := chart_svg(case)):
                charts[index] = self.claim(case.degraded.path.with_name("chart.svg"))
                with atomic_path(charts[index]) as temporary:
                    temporary.write_bytes(svg)
        write_text(self.path / _PAGE, page_html(comparison, self.path, charts))


@dataclass(frozen=True)
class Shelf:
    """Where one case's pictures go. They keep the type, alpha and metadata of `like`."""

    folder: Folder
    path: Path
    like: Picture
    white: float
    spacing: Sequence[float] | None

    def save(self, name: str, pixels: Array) -> Saved:
        stem, is_volume = _slug(name), pixels.ndim == 4
        is_png = pixels.dtype in (np.uint8, np.uint16) and not is_volume
        path = self.path / f"{stem}.{'png' if is_png else 'tif'}"
        frames, same_type = pixels if is_volume else pixels[None], pixels.dtype == self.like.frames.dtype
        write_picture(
            self.folder.claim(path), self.like.with_frames(frames) if same_type else Picture(frames)
        )
        if is_png and pixels.dtype == np.uint8:
            return Saved(path, path)
        # A browser shows no TIFF, and 12 bits in 16 as black. A case's previews share one white.
        shown = projections(pixels, self.spacing) if is_volume else pixels
        shares = np.nan_to_num(shown / (self.white if same_type else scale_of(pixels)), posinf=1, neginf=0)
        shares = np.sqrt(np.maximum(shares, 0)) if is_volume else shares
        preview = self.path / f"{stem}.preview.png"
        write_picture(self.folder.claim(preview), Picture.of(to_type(255 * shares, np.uint8)[0]))
        return Saved(path, preview)


def _slug(text: str) -> str:
    """Safe as a file name on any system. A number before it keeps it distinct."""
    return "-".join(re.findall(r"[^\W_]+(?:\.\d+)?", text.lower()))[:_NAME_LETTERS] or "x"
