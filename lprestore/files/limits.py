"""How much a file may ask for. Each limit is checked against the header, before anything is allocated."""

import math
from collections.abc import Sequence

from lprestore.core.errors import InputError

MAX_PIXELS = 1_000_000_000
KERNEL_SIDE = 2048
KERNEL_PIXELS = 1 << 26
KERNEL_FILE_BYTES = 1 << 28
TABLE_BYTES = 1 << 30
CONFIG_BYTES = 1 << 16
REPORT_BYTES = 1 << 26
CONFIG_DEPTH = 8
CONFIG_ALIASES = 32
ARRAY_BYTES = 1 << 32
CHUNK_BYTES = 1 << 30
ARRAY_COUNT = 10_000
# Up to this size an archive may be packed as tightly as it likes; masks and sparse matrices are.
FREELY_PACKED_BYTES = 1 << 28
PACKING_RATIO = 200


def check_pixels(rows: int, columns: int, planes: int, max_pixels: int) -> None:
    if min(rows, columns, planes) < 1:
        raise InputError("the picture has no pixels")
    if rows * columns * planes > max_pixels:
        stack = f" in {planes:,} planes" if planes > 1 else ""
        raise InputError(
            f"it claims {columns:,} x {rows:,} pixels{stack}, past the limit of {max_pixels:,} pixels"
            + ("" if max_pixels == KERNEL_PIXELS else "; if it really is that large, raise --max-pixels")
        )


def check_unpacked(unpacked: int, packed: int, max_bytes: int) -> None:
    if unpacked > max_bytes:
        raise InputError(f"it unpacks to {in_units(unpacked)}, past the limit of {in_units(max_bytes)}")
    if unpacked > max(FREELY_PACKED_BYTES, PACKING_RATIO * packed):
        raise InputError(
            f"it unpacks from {in_units(packed)} to {in_units(unpacked)}, past the limit of "
            f"{PACKING_RATIO} times its size; if it is sound, save it without compression"
        )


def check_kernel_size(shape: Sequence[float]) -> None:
    if max(shape) > KERNEL_SIDE:
        size = " x ".join(f"{side:.0f}" if side < 1e9 else f"{side:.3g}" for side in reversed(shape))
        raise InputError(f"a kernel of {size} is past the limit of {KERNEL_SIDE} pixels a side")
    if math.prod(shape) > KERNEL_PIXELS:
        raise InputError(f"a PSF of {math.prod(shape):,.0f} voxels is past the limit of {KERNEL_PIXELS:,}")


def in_units(size: int) -> str:
    power = min(int(math.log2(max(size, 1))) // 10, 4)
    return f"{size / 1024**power:.4g} {('bytes', 'KiB', 'MiB', 'GiB', 'TiB')[power]}"
