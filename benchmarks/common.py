"""What the benchmarks share: where the data is, how time is taken, and how tables are printed."""

import argparse
import statistics
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
from PIL import Image

SAMPLE_DATA = Path(__file__).parent.parent / "sample_data"


def argument_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--data", type=Path, help="the public data sets, laid out as docs/data.md says")
    return parser


def read_unit(path: Path) -> np.ndarray:
    """A gray or RGB picture in 0..1, read independently of the product."""
    with Image.open(path) as picture:
        pixels = np.asarray(picture.convert("L") if picture.mode == "P" else picture)
    return pixels / (255 if pixels.dtype == np.uint8 else 65535)


def psnr(result: np.ndarray, truth: np.ndarray) -> float:
    """Peak 1, on the result clipped to 0..1, over the whole picture."""
    return float(-10 * np.log10(np.mean((np.clip(result, 0, 1) - truth) ** 2)))


def median_seconds(
    runs: Mapping[str, Callable[[], object]], repeats: int = 5, warm: bool = True
) -> dict[str, float]:
    """The median time of each run. All are warmed, then take turns, so that drift hits them alike."""
    times: dict[str, list[float]] = {name: [] for name in runs}
    for _ in range(repeats + warm):
        for name, run in runs.items():
            started = time.perf_counter()
            run()
            times[name].append(time.perf_counter() - started)
    return {name: statistics.median(seconds[warm:]) for name, seconds in times.items()}


def markdown_table(headers: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    """Floats get two decimals; format them first for anything else."""

    def line(cells: Sequence[object]) -> str:
        return (
            "| "
            + " | ".join(f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in cells)
            + " |"
        )

    return "\n".join([line(headers), line(["---"] * len(headers)), *map(line, rows)]) + "\n"
