"""Zhao et al. 2016, Table 1 and Figure 4: PSNR of non-local recovery, and its course over the iterations."""

from pathlib import Path

import numpy as np

import lprestore
from benchmarks.common import markdown_table, psnr
from benchmarks.compressed.priors import cs6
from lprestore.core.iteration import Watch
from lprestore.pipeline.configure import configure
from lprestore.reports.style import COLOURS, DASHES, encode, new_figure
from lprestore.sensing.measurements import Slices
from lprestore.sensing.recovery import recover
from lprestore.settings.sensing import RecoverSettings

PUBLISHED = {
    0.25: (38.22, 35.76, 34.17, 34.12, 32.31, 36.31),
    0.35: (40.25, 38.21, 37.97, 37.34, 35.28, 40.70),
    0.45: (41.89, 40.06, 41.01, 39.89, 37.65, 43.80),
}
CONFIGS = {"defaults": None, "`--config zhao`": "zhao"}


def course(picture: np.ndarray, rate: float, config: str | None) -> list[float]:
    """The PSNR of each iterate. It is only watched: recovery is not told."""
    watch = Watch(measure=lambda image: {"psnr": psnr(image, picture)})
    settings = configure(RecoverSettings, config, {})
    result = recover(Slices.of(lprestore.cs_sample(picture, rate)), settings, watch)
    return [record["psnr"] for record in result.history]


def run(data: Path | None, out: Path) -> str:
    pictures, rows, curves = cs6(data), [], {}
    shown = "monarch" if data else "camera"
    for rate, published in PUBLISHED.items():
        for label, config in CONFIGS.items():
            courses = {name: course(picture, rate, config) for name, picture in pictures.items()}
            scores = [each[-1] for each in courses.values()]
            rows.append([rate, label, *scores, np.mean(scores)])
            curves.setdefault(rate, courses[shown])
        rows.append([rate, "paper", *(published if data else ["" for _ in pictures]), np.mean(published)])
    with new_figure(4.5, 3) as figure:
        axes = figure.subplots()
        for (rate, curve), colour, dash in zip(curves.items(), COLOURS, DASHES, strict=False):
            axes.plot(range(1, len(curve) + 1), curve, dash, color=colour, label=f"rate {rate}")
        axes.set(xlabel="iteration", ylabel="PSNR, dB", title=shown)
        axes.legend()
        (out / "zhao_figure4.png").write_bytes(encode(figure, "png"))
    fall = max(0, *(-np.diff(curve).min() for curve in curves.values()))
    return (
        "## Zhao et al. 2016, Table 1 and Figure 4\n\n"
        + markdown_table(["rate", "dB", *pictures, "mean"], rows)
        + "\n![PSNR against iteration](zhao_figure4.png)\n\n"
        + f"The largest fall in one iteration is {fall:.2f} dB.\n"
    )
