import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lprestore.core.errors import SettingError
from lprestore.settings.kinds import Choice, Integer, Number, OrAuto, OrNone, Switch

UNIT = Number(0.0, 1.0)
NAMES = Choice(("gisa", "closed-form"))


@pytest.mark.parametrize(
    ("kind", "value", "expected"),
    [
        (UNIT, "2/3", 2 / 3),
        (UNIT, " 1e-3 ", 0.001),
        (UNIT, "0,5", 0.5),
        (UNIT, "0,125", 0.125),
        (UNIT, np.float32(0.25), 0.25),
        (UNIT, np.array(1), 1.0),
        (Number(-math.inf), "\N{MINUS SIGN}2", -2.0),
        (Integer(), "010", 10),
        (Integer(), "1e3", 1000),
        (NAMES, " Closed_Form", "closed-form"),
        (Switch(), "Yes", True),
        (Switch(), False, False),
        (OrAuto(UNIT), "AUTO", "auto"),
        (OrAuto(UNIT), "1", 1.0),
        (OrNone(UNIT), "none", None),
    ],
)
def test_values_are_read_as_people_type_them(kind, value, expected):
    parsed = kind.parse(value)
    assert (parsed, type(parsed)) == (expected, type(expected))


@pytest.mark.parametrize(
    ("kind", "value", "message"),
    [
        (UNIT, 1.5, "from 0 to 1"),
        (UNIT, "nan", "from 0 to 1"),
        (UNIT, "1/0", "from 0 to 1"),
        (UNIT, True, "from 0 to 1"),
        (Number(), "inf", "from 0 up"),
        (Number(), 10**400, "from 0 up"),
        (Number(), "1,000", "ambiguous"),
        (Number(above_low=True), 0, "above 0"),
        (Integer(), 2.5, "whole number"),
        (NAMES, "gisaa", "did you mean 'gisa'"),
        (NAMES, "zzz", "choose from gisa, closed-form"),
        (Switch(), "maybe", "true or false"),
    ],
)
def test_a_refusal_says_what_is_allowed(kind, value, message):
    with pytest.raises(SettingError, match=message):
        kind.parse(value)


@given(st.text("0123456789.,/e-+ nafi") | st.floats() | st.integers() | st.lists(st.none()) | st.binary())
def test_anything_gives_a_value_in_range_or_our_own_error(value):
    for kind in UNIT, Integer(0, 1):
        try:
            number = kind.parse(value)
        except SettingError:
            continue
        assert 0 <= number <= 1
