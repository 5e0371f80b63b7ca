"""The JSON report that every command writes, and CSV that a spreadsheet opens with text still as text."""

import csv
import io
import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from os import PathLike

from lprestore import __version__
from lprestore.settings.schema import as_config

SCHEMA = 1
_FORMULA_STARTS = ("=", "+", "-", "@")
_PLAIN_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")


def report_json(
    command: str, settings: Mapping[str, object], results: Sequence[Mapping[str, object]], **more: object
) -> str:
    """The report's text. Entries of a result that are None do not apply, and are left out."""
    document = {
        "schema": SCHEMA,
        "version": __version__,
        "command": command,
        "settings": as_config(settings),
        **more,
        "results": [{key: value for key, value in result.items() if value is not None} for result in results],
    }
    return json.dumps(_strict(document), indent=2, allow_nan=False, default=str) + "\n"


def _strict(value: object) -> object:
    """`value` in JSON's own types. JSON has no NaN or infinity, so those become null."""
    if isinstance(value, Mapping):
        return {str(key): _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if isinstance(value, PathLike):
        return str(value)
    if hasattr(value, "tolist"):
        return _strict(value.tolist())
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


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
