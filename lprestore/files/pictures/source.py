"""What a picture's reader is asked for: which file, which of its pictures, and how much at most."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from lprestore.core.errors import warn
from lprestore.core.iteration import Progress
from lprestore.files.limits import KERNEL_PIXELS, MAX_PIXELS, check_kernel_size, check_pixels
from lprestore.files.reading import chosen_name, listed

Shapes = Mapping[str, Sequence[int]]


@dataclass
class Source:
    path: Path
    choice: str | None = None
    """What followed the file's name, until a reader has taken it."""
    max_pixels: int = MAX_PIXELS
    is_kernel: bool = False
    progress: Progress | None = None

    def check_size(self, rows: int, columns: int, planes: int = 1) -> None:
        """To be called with the header's figures, before anything is decoded."""
        if self.is_kernel:
            check_kernel_size((rows, columns))
        check_pixels(rows, columns, planes, KERNEL_PIXELS if self.is_kernel else self.max_pixels)

    def take_choice(self, shapes: Shapes) -> str | None:
        """The name of the chosen picture. A number is left for the planes where there is only one."""
        if self.choice is None or (self.choice.isdigit() and len(shapes) == 1):
            return None
        name = chosen_name(shapes, self.choice, self.path, "kernel" if self.is_kernel else "picture")
        self.choice = None
        return name

    def passed_over(self, shapes: Shapes, fate: str) -> None:
        if shapes:
            warn(
                f"{self.path}: {len(shapes)} picture(s) unlike the first {fate}: {listed(shapes)}; "
                f"choose one as in {self.path}:{next(iter(shapes))}"
            )
