"""Accuracy, and which class was taken for which."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from lprestore.reports.document import csv_text

_CORNER = "true \\ predicted"


@dataclass(frozen=True)
class Confusion:
    classes: list[str]
    counts: list[list[int]]
    """A row for each true class, and a column for each predicted one."""

    @classmethod
    def of(cls, pairs: Iterable[tuple[str, str]]) -> "Confusion":
        """From (true, predicted) labels."""
        counted = Counter(pairs)
        classes = sorted({label for pair in counted for label in pair}, key=_natural_order)
        return cls(classes, [[counted[true, predicted] for predicted in classes] for true in classes])

    @property
    def total(self) -> int:
        return sum(map(sum, self.counts))

    @property
    def correct(self) -> int:
        return sum(row[index] for index, row in enumerate(self.counts))

    def table(self) -> tuple[list[str], list[list[str]]]:
        rows = [[true, *map(str, row)] for true, row in zip(self.classes, self.counts, strict=True)]
        return [_CORNER, *self.classes], rows

    def mistakes(self, most: int) -> tuple[list[str], list[list[str]]]:
        """The commonest, as a table."""
        wrong = [
            (count, true, predicted)
            for true, row in zip(self.classes, self.counts, strict=True)
            for predicted, count in zip(self.classes, row, strict=True)
            if count and true != predicted
        ]
        wrong.sort(key=lambda each: -each[0])
        return ["true", "taken for", "times"], [[*labels, str(count)] for count, *labels in wrong[:most]]

    def csv(self) -> str:
        headers, rows = self.table()
        return csv_text(headers, [dict(zip(headers, row, strict=True)) for row in rows])


def _natural_order(label: str) -> list[tuple[int, str]]:
    """2 before 10."""
    return [(len(part.lstrip("0")) if part.isdigit() else 0, part) for part in re.split(r"(\d+)", label)]
