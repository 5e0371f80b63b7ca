import csv
import io
import json
from pathlib import Path

import numpy as np
import pytest

from lprestore import __version__
from lprestore.reports.document import csv_text, report_json


def test_the_report_is_strict_json_in_the_flags_spelling():
    result = {"input": Path("é.png"), "psnr": np.float32("nan"), "ssim": None, "curve": np.array([1, np.inf])}
    text = report_json("deblur", {"lam": 0.1, "eta_end": "auto"}, [result])
    assert json.loads(text, parse_constant=pytest.fail) == {
        "schema": 1,
        "version": __version__,
        "command": "deblur",
        "settings": {"lambda": 0.1, "eta-end": "auto"},
        "results": [{"input": "é.png", "psnr": None, "curve": [1, None]}],
    }


@pytest.mark.parametrize(
    ("value", "cell"),
    [
        ("=1+1.png", "'=1+1.png"),
        (" @sum(A1)", "' @sum(A1)"),
        ("-2+3", "'-2+3"),
        ('a,"b"\nc', 'a,"b"\nc'),
        ("-1", "-1"),
        (-1e-9, "-1e-09"),
        (np.float32(-(2.0**-20)), "-9.536743e-07"),
        (np.float32("nan"), ""),
        (float("inf"), ""),
        (None, ""),
    ],
)
def test_text_stays_text_and_numbers_stay_numbers(value, cell):
    rows = list(csv.reader(io.StringIO(csv_text(["name", "value"], [{"name": "x", "value": value}]))))
    assert rows == [["name", "value"], ["x", cell]]
