"""A data set in memory, whichever kind of file it came from."""

import unicodedata
from dataclasses import dataclass, field

from lprestore.core.arrays import Array

UNLABELLED = ""
LABEL_NAMES = ("label", "labels", "gnd", "y", "class", "target", "targets", "category", "truth")


@dataclass(frozen=True)
class Layout:
    """Where a table of text keeps its features and labels. Any other column is not used."""

    features: list[int]
    label: int | None
    headers: list[str] = field(default_factory=list)
    width: int = 0


@dataclass(frozen=True)
class Dataset:
    samples: Array
    """(samples, features), or pictures as (samples, rows, columns[, 3])."""
    labels: list[str]
    names: list[str]
    """What the output and the messages call each sample."""
    codebook: Array | None = None
    roles: dict[str, list[str]] = field(default_factory=dict)
    """The file's columns or arrays that served as `label`, `name` and `features`, and those `unused`."""
    layout: Layout | None = None
    failures: list[str] = field(default_factory=list)
    """Why some of a folder's test pictures are missing."""

    @property
    def headers(self) -> list[str]:
        """What a table calls the features."""
        return self.roles["features"] if self.layout else []


def label_text(label: object) -> str:
    """One spelling for a label, so that MATLAB's 3.0 is the folder 3, and macOS's accents are everyone's."""
    if isinstance(label, bytes):
        label = label.decode("utf-8", "replace")
    if isinstance(label, float):
        return UNLABELLED if label != label else str(int(label)) if label.is_integer() else repr(label)
    return unicodedata.normalize("NFC", str(label).strip())
