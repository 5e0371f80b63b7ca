"""CSV that a spreadsheet opens with users' text still as text."""

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real

_FORMULA_STARTS = ("=", "+", "-", "@")
_PLAIN_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")


def csv_text(columns: Sequence[str], rows: Iterable[Mapping[str, object]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_cell, columns))
    writer.writerows([_cell(row.get(column)) for column in columns] for row in rows)
    return text.getvalue()


def _cell(value: object) -> str:
    if value is None or (isinstance(value, Real) and not math.isfinite(value)):
        return ""
    text = str(value)
    if isinstance(value, Real) or _PLAIN_NUMBER.fullmatch(text):
        return text
    # A leading apostrophe stops a spreadsheet from running the cell as a formula.
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text
