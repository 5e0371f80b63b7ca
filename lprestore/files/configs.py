"""Settings from a YAML file, a preset or a report.

YAML gives only the structure. Every value stays text until its setting parses it, so `1e-3` and `2/3` are
numbers and `010` is ten.
"""

import json
import sys
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

from lprestore.core.errors import InputError, SettingError, suggest
from lprestore.files.limits import CONFIG_ALIASES, CONFIG_BYTES, CONFIG_DEPTH, REPORT_BYTES, in_units
from lprestore.files.reading import FileName, read_text, reading
from lprestore.settings.schema import declared, key_of, name_of, parsed

_Item = tuple[str, str, object]
"""Where it stands, its key and its value."""

_PACKAGE = Path(__file__).parent.parent
_TYPED_LETTERS = str.maketrans("\u201c\u201d\u201e\u2018\u2019\t", '"""\'\' ')


def read_config(source: FileName, schema: type) -> dict[str, object]:
    """The checked settings that a file or a preset gives, by their Python names."""
    path = _located(source, schema)
    with reading(path):
        text = read_text(path, REPORT_BYTES)
        settings: dict[str, object] = {}
        for place, key, value in _report_entries(text) or _cached_yaml_entries(text):
            try:
                name = name_of(schema, key.lstrip("-"))
                if name in settings:
                    raise SettingError(f"{key_of(name)} is set twice; keep one")
                settings[name] = parsed(declared(schema)[name].kind, key_of(name), value)
            except SettingError as error:
                raise SettingError(f"{path}, {place}: {error}") from None
        return settings


def presets(schema: type) -> dict[str, Path]:
    """The presets of `schema`, by name. An installed package holds them; a checkout has them beside it."""
    root = _PACKAGE / "presets" if (_PACKAGE / "presets").is_dir() else _PACKAGE.parent / "configs"
    folder = root / getattr(sys.modules[schema.__module__], "PRESET_FOLDER", "")
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def _located(source: FileName, schema: type) -> Path:
    path, known = Path(source), presets(schema)
    name = str(source).strip().lower().replace("_", "-")
    if name in known and not path.is_file():
        return known[name]
    if not path.exists() and not path.suffix and len(path.parts) <= 1:
        remedy = suggest(name, known) if known else "give a YAML file"
        raise SettingError(f"the config {str(source)!r} is neither a file nor a preset; {remedy}")
    return path


def _report_entries(text: str) -> list[_Item]:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError):
        return []
    stated = document.get("settings") if isinstance(document, dict) and "schema" in document else None
    return [("settings", key, value) for key, value in stated.items()] if isinstance(stated, dict) else []


@lru_cache(8)
def _cached_yaml_entries(text: str) -> tuple[_Item, ...]:
    """Parsing a preset takes a tenth as long as restoring a small picture."""
    return tuple(_yaml_entries(text))


def _yaml_entries(text: str) -> Iterator[_Item]:
    import yaml

    if len(text) > CONFIG_BYTES:
        raise InputError(f"the config is larger than the limit of {in_units(CONFIG_BYTES)}")
    text = text.translate(_TYPED_LETTERS)
    try:
        _check_limits(text)
        documents = [node for node in yaml.compose_all(text, yaml.BaseLoader) if node.value]
    except yaml.YAMLError as error:
        mark = getattr(error, "context_mark", None) or getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", None) or getattr(error, "reason", "")
        raise _not_settings(mark, f"is not valid YAML ({problem})") from None
    for document in documents:
        if not isinstance(document, yaml.MappingNode):
            raise _not_settings(document.start_mark, "is not a setting")
        for key, value in document.value:
            if not isinstance(key, yaml.ScalarNode):
                raise _not_settings(key.start_mark, "is not a setting")
            yield f"line {key.start_mark.line + 1}", key.value, _plain(value)


def _not_settings(mark: Any, problem: str) -> SettingError:
    place = f"line {mark.line + 1}" if mark else "the text"
    return SettingError(f"{place} {problem}; write one 'key: value' a line, with a space after the colon")


def _check_limits(text: str) -> None:
    import yaml

    depth = aliases = 0
    for event in yaml.parse(text, yaml.BaseLoader):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        aliases += isinstance(event, yaml.AliasEvent)
        if depth > CONFIG_DEPTH or aliases > CONFIG_ALIASES:
            is_too_deep = depth > CONFIG_DEPTH
            limit = f"{CONFIG_DEPTH} levels of nesting" if is_too_deep else f"{CONFIG_ALIASES} aliases"
            raise _not_settings(event.start_mark, f"is past the limit of {limit}")


def _plain(node: Any) -> object:
    """A scalar as text. No setting takes a list or a mapping, so those are only hinted at, never expanded."""
    if isinstance(node.value, str):
        return None if node.style is None and node.value.lower() in ("", "~", "null") else node.value
    return "[...]" if node.id == "sequence" else "{...}"
