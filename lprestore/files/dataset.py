"""A data set in memory, whichever kind of file it came from."""

from dataclasses import dataclass

from lprestore.core.arrays import Array

UNLABELLED = ""
LABEL_NAMES = ("label", "labels", "gnd", "y", "class", "target", "targets", "category", "truth")


@dataclass(frozen=True)
class Dataset:
    samples: Array
    """(samples, features), or pictures as (samples, rows, columns[, 3])."""
    labels: list[str]
    names: list[str]
    """What the output and the messages call each sample."""
    codebook: Array | None = None
    headers: tuple[str, ...] = ()
    """A table's names for its features, in lower case."""
    label_place: int | None = None
    """The table's column that held the labels."""


def label_text(label: object) -> str:
    """One spelling for a label, so that MATLAB's 3.0 is the folder 3."""
    if isinstance(label, bytes):
        return label.decode("utf-8", "replace").strip()
    if isinstance(label, float):
        return UNLABELLED if label != label else str(int(label)) if label.is_integer() else repr(label)
    return str(label).strip()
