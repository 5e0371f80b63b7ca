"""A note of how a file was made, in an extended attribute: it changes no byte, and survives a killed run.

Only Linux offers these to Python, and not on every disk; a plain copy drops them. So a stamp may be missing.
"""

import json
import os
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

_ATTRIBUTE = "user.lprestore.made_with"


def write_stamp(path: Path, stamp: Mapping[str, object]) -> None:
    if sys.platform == "linux":
        with suppress(OSError):
            os.setxattr(path, _ATTRIBUTE, json.dumps(stamp, separators=(",", ":")).encode())


def read_stamp(path: Path) -> dict[str, Any] | None:
    if sys.platform == "linux":
        with suppress(OSError, ValueError, RecursionError):
            stamp = json.loads(os.getxattr(path, _ATTRIBUTE))
            return stamp if isinstance(stamp, dict) else None
    return None
