import pkgutil
from importlib import import_module
from typing import is_typeddict

import pytest

import lprestore.settings
from lprestore.core.errors import SettingError
from lprestore.settings.deblur import DeblurSettings
from lprestore.settings.schema import as_config, complete

SCHEMAS = {
    name: value
    for module in pkgutil.iter_modules(lprestore.settings.__path__)
    for name, value in vars(import_module(f"lprestore.settings.{module.name}")).items()
    if is_typeddict(value)
}


@pytest.mark.parametrize("name", SCHEMAS)
def test_every_default_is_valid_and_survives_a_report(name):
    defaults = complete(SCHEMAS[name])
    assert complete(SCHEMAS[name], as_config(defaults)) == defaults


def test_a_later_layer_wins_in_any_spelling():
    settings = complete(
        DeblurSettings, {"Lambda": "1e-3", "p": 1, "Eta Start": 2}, {"lam": 0.5, "eta-end": 9}
    )
    assert [settings[name] for name in ("lam", "p", "eta_start", "eta_end")] == [0.5, 1, 2, 9]
    assert {"lambda", "eta-start"} <= as_config(settings).keys()


@pytest.mark.parametrize(
    ("layer", "message"), [({"lamda": 1}, "did you mean 'lambda'"), ({"lam": -1}, "lambda must be a number")]
)
def test_an_error_names_the_key(layer, message):
    with pytest.raises(SettingError, match=message):
        complete(DeblurSettings, layer)
