"""The JSON report that every command writes."""

import json
import math
from collections.abc import Mapping, Sequence
from os import PathLike

from lprestore import __version__
from lprestore.settings.schema import as_config

SCHEMA = 1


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
