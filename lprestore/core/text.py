"""Showing users' text."""

from collections.abc import Sequence


def printable(text: str) -> str:
    """`text` with control codes, and bytes that a file name held in no encoding, spelt out."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def extent(sides: Sequence[float]) -> str:
    """An array's sides as people give them: across, down, and then deep."""
    return " x ".join(f"{side:.4g}" if isinstance(side, float) else str(side) for side in reversed(sides))
