"""What a picture's reader is asked for, and putting the picture together from the parts that it reads."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from lprestore.core.arrays import Array
from lprestore.core.errors import InputError, warn
from lprestore.core.iteration import Progress
from lprestore.core.paging import release
from lprestore.core.stopping import stop_if_asked
from lprestore.files import scratch
from lprestore.files.limits import KERNEL_PIXELS, MAX_PIXELS, check_kernel_size, check_pixels
from lprestore.files.pictures.metadata import POSITION, Metadata
from lprestore.files.pictures.picture import Picture
from lprestore.files.reading import chosen_name, listed

Shapes = Mapping[str, Sequence[int]]
Blocks = Iterable[tuple[Any, Array]]
"""Parts of an array, each with its index."""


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


@dataclass(frozen=True)
class Scene:
    """One image of a file, before any of its pixels is read."""

    name: str
    sizes: Sequence[tuple[str, int]]
    """Each axis with its length, in the order of the blocks' indices. Y may be missing."""
    dtype: np.dtype
    metadata: Metadata
    blocks: Callable[[], Blocks]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(length for _, length in self.sizes)


def gather(source: Source, scenes: Sequence[Scene], kind: str) -> Picture:
    """The chosen scene, or else the first and all like it as positions. A large picture goes to disk."""
    scenes = _chosen(source, scenes)
    first = scenes[0]
    if first.dtype.kind not in "iuf":
        raise InputError(f"the pixels are of type {first.dtype}; save them as real numbers")
    lacking = [(axis, 1) for axis in "YXS" if axis not in dict(first.sizes)]
    names, own = zip(*first.sizes, *lacking, strict=True)
    axes = [axis if axis in tuple("MQTCZYXS") else "H" for axis in names]
    order = sorted(range(len(axes)), key=lambda at: -2 if axes[at] == POSITION else "YXS".find(axes[at]))
    *stack, rows, columns, samples = shape = [own[at] for at in order]
    source.check_size(rows, columns, len(scenes) * math.prod(stack))
    pixels, done = scratch.blank((len(scenes), *shape), first.dtype.newbyteorder("=")), 0
    for scene, target in zip(scenes, pixels, strict=True):
        target = target.transpose(np.argsort(order))[..., *[0] * len(lacking)]
        for index, block in scene.blocks():
            stop_if_asked()
            target[index] = block.reshape(target[index].shape)
            release(target)
            if source.progress:
                source.progress((done := done + block.size) / pixels.size)
    sizes = [(axes[at], own[at]) for at in order[:-3] if axes[at] != POSITION]
    sizes.insert(0, (POSITION, len(scenes) * math.prod(stack) // math.prod(length for _, length in sizes)))
    metadata = replace(
        first.metadata,
        axes="".join(axis for axis, length in sizes if length > 1) + "YX" + "S" * (samples > 1),
        stack=tuple(length for _, length in sizes if length > 1),
        axes_are_certain=True,
        position_names=tuple(each.name for each in scenes) if sizes[0][1] == len(scenes) > 1 else (),
        unread=(*first.metadata.unread, f"the rest of the {kind} metadata"),
    )
    return Picture.of_samples(pixels.reshape(-1, rows, columns, samples), metadata)


def _chosen(source: Source, scenes: Sequence[Scene]) -> list[Scene]:
    if not scenes:
        raise InputError("the file holds no picture")
    distinct = len({each.name for each in scenes if each.name}) == len(scenes)
    named = {each.name if distinct else str(number): each for number, each in enumerate(scenes, 1)}
    if name := source.take_choice({name: each.shape for name, each in named.items()}):
        return [named[name]]

    def is_alike(scene: Scene) -> bool:
        return replace(scene, name=scenes[0].name, blocks=scenes[0].blocks) == scenes[0]

    unlike = {name: each.shape for name, each in named.items() if not is_alike(each)}
    source.passed_over(unlike, "are left out")
    return [replace(each, name=name) for name, each in named.items() if is_alike(each)]
