"""Keyword settings for the public functions: a keyword beats the config, which beats the default."""

import inspect
from collections.abc import Callable, Mapping
from os import PathLike
from typing import Any, TypeVar, get_type_hints

from lprestore.core.errors import SettingError
from lprestore.settings.schema import Settings, complete, declared

Config = str | PathLike[str] | Mapping[str, object] | None
Function = TypeVar("Function", bound=Callable[..., Any])


def configure(schema: type[Settings], config: Config, given: Mapping[str, object]) -> Settings:
    """The complete settings. `config` is a YAML file, a preset's name or a mapping."""
    if config is None or isinstance(config, Mapping):
        return complete(schema, config or {}, given)
    if not isinstance(config, str | PathLike):
        raise SettingError(f"config must be a path, a preset's name or a mapping, not {config!r}")
    from lprestore.files.configs import read_config

    return complete(schema, read_config(config, schema), given)


def lists_settings(schema: type) -> Callable[[Function], Function]:
    """Make `help()` and `inspect.signature` show each of `**settings` with its type and default."""

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        types = get_type_hints(schema)
        named = [each for each in signature.parameters.values() if each.kind is not each.VAR_KEYWORD]
        keyword_only = inspect.Parameter.KEYWORD_ONLY
        keywords = [
            inspect.Parameter(name, keyword_only, default=setting.default, annotation=types[name])
            for name, setting in declared(schema).items()
        ]
        function.__signature__ = signature.replace(parameters=named + keywords)  # type: ignore[attr-defined]
        return function

    return decorate
