"""The errors and warnings that are meant for users, and the wording of what they show."""

import difflib
import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

_collected: ContextVar[list[str] | None] = ContextVar("collected_warnings", default=None)


class InputError(ValueError):
    """An argument or a file cannot be used. The message names the cause and the remedy."""


class SettingError(InputError):
    """A setting is unknown, out of range or at odds with another."""


class InputWarning(UserWarning):
    """The input was used, but perhaps not as it was meant."""


def warn(message: str) -> None:
    collected = _collected.get()
    if collected is None:
        warnings.warn(message, InputWarning, stacklevel=2)
    else:
        collected.append(message)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Gather this thread's warnings instead of showing them. `warnings.catch_warnings` is not thread-safe."""
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


@contextmanager
def warnings_about(source: object) -> Iterator[None]:
    """The warnings that arise inside name `source`."""
    messages: list[str] = []
    try:
        with collected_warnings() as messages:
            yield
    finally:
        for message in messages:
            warn(message if message.startswith(f"{source}:") else f"{source}: {message}")


def describe(error: BaseException) -> str:
    """One line for the user, whatever went wrong. With LPRESTORE_TRACEBACK set, a fault of ours is raised."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory; try a smaller input, or fewer --jobs or a smaller --tile where they apply"
    if isinstance(error, OSError):
        return f"{error.filename}: {error.strerror}" if error.filename else str(error)
    if os.environ.get("LPRESTORE_TRACEBACK"):
        raise error
    cause = " ".join(f"{type(error).__name__}: {error}".split())[:200]
    return f"lprestore itself failed ({cause}); please report it, with what LPRESTORE_TRACEBACK=1 shows"


def suggest(word: str, choices: Iterable[str]) -> str:
    """The remedy for a misspelt word: its nearest choice, or all of them."""
    names = list(choices)
    nearest = difflib.get_close_matches(word.lower(), names, n=1, cutoff=0.5)
    return f"did you mean '{nearest[0]}'?" if nearest else f"choose from {', '.join(names)}"


def printable(text: str) -> str:
    """`text` with control codes, and bytes that a file name held in no encoding, spelt out."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def extent(sides: Sequence[float]) -> str:
    """An array's sides as people give them: across, down, and then deep."""
    return " x ".join(f"{side:.4g}" if isinstance(side, float) else str(side) for side in reversed(sides))
