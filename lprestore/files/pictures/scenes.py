"""Putting a picture together from the planes or chunks that a library reads one at a time."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lprestore.core.arrays import Array
from lprestore.core.errors import InputError
from lprestore.core.paging import release
from lprestore.core.stopping import stop_if_asked
from lprestore.files import scratch
from lprestore.files.pictures.metadata import POSITION, Metadata
from lprestore.files.pictures.picture import Picture
from lprestore.files.pictures.source import Source

Blocks = Iterable[tuple[Any, Array]]
"""Parts of an array, each with its index."""


@dataclass(frozen=True)
class Scene:
    """One image of a file, before any of its pixels is read."""

    name: str
    axes: str
    """In the order of the blocks' indices, with the letters of `Metadata.axes`. Y may be missing."""
    shape: tuple[int, ...]
    dtype: np.dtype
    metadata: Metadata
    blocks: Callable[[], Blocks]


def gather(source: Source, scenes: Sequence[Scene], kind: str) -> Picture:
    """The chosen scene, or else the first and all like it as positions. A large picture goes to disk."""
    scenes = _chosen(source, scenes)
    first = scenes[0]
    if first.dtype.kind not in "iuf":
        raise InputError(f"the pixels are of type {first.dtype}; save them as real numbers")
    axes = first.axes + "".join(axis for axis in "YXS" if axis not in first.axes)
    own = (*first.shape, 1, 1, 1)[: len(axes)]
    order = sorted(range(len(axes)), key=lambda at: -2 if axes[at] == POSITION else "YXS".find(axes[at]))
    *stack, rows, columns, samples = shape = [own[at] for at in order]
    source.check_size(rows, columns, len(scenes) * math.prod(stack))
    if samples > 4:
        raise InputError(f"each pixel has {samples} samples; save them as channels")
    pixels, done = scratch.blank((len(scenes), *shape), first.dtype.newbyteorder("=")), 0
    for scene, target in zip(scenes, pixels, strict=True):
        target = target.transpose(np.argsort(order))[..., *[0] * (len(axes) - len(first.axes))]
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
    if source.choice == "1":
        source.choice = None
        return [scenes[0]]
    if name := source.take_choice({name: each.shape for name, each in named.items()}):
        return [named[name]]

    def is_alike(scene: Scene) -> bool:
        return replace(scene, name=scenes[0].name, blocks=scenes[0].blocks) == scenes[0]

    source.passed_over(
        {name: each.shape for name, each in named.items() if not is_alike(each)}, "are left out"
    )
    return [replace(each, name=name) for name, each in named.items() if is_alike(each)]
