import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lprestore import InputError
from lprestore.files.configs import presets, read_config
from lprestore.reports.document import report_json
from lprestore.settings.deblur import DeblurSettings
from lprestore.settings.schema import complete

TEXT = "# für Fotos\nlambda: 1e-3\np: 2/3\nsolver: GISA\niterations: 010\nrecentre-kernel: no\n"
MEANT = {"lam": 1e-3, "p": 2 / 3, "solver": "gisa", "iterations": 10, "recentre_kernel": False}


@pytest.fixture
def config(tmp_path):
    def read(text, encoding="utf-8", newline="\n"):
        (tmp_path / "c.yaml").write_text(text, encoding, newline=newline)
        return read_config(tmp_path / "c.yaml", DeblurSettings)

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encoding_and_line_ends_do_not_matter(config, encoding, newline):
    assert config(TEXT, encoding, newline) == MEANT


@pytest.mark.parametrize(
    "text",
    [
        TEXT.upper(),
        TEXT.replace(": ", ":\t"),
        TEXT.replace(": ", ":\N{NO-BREAK SPACE}"),
        TEXT.replace("1e-3", "0,001").replace("-kernel", "_kernel"),
        TEXT.replace("GISA", "\u201cgisa\u201d"),
        f"---\n\n{TEXT}\n...\n",
        '{"lam": 0.001,\n\t"p": "2/3", "solver": "gisa", "iterations": 10, "recentre-kernel": false}',
    ],
)
def test_ways_of_typing_do_not_matter(config, text):
    assert config(text) == MEANT


def test_an_empty_config_sets_nothing(config):
    assert config("# nothing yet\n") == {}


def test_a_report_is_a_config(config):
    settings = complete(DeblurSettings, MEANT)
    assert config(report_json("deblur", settings, [{"input": "a" * 100_000}])) == settings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("p: 1\nlamda: 1", "line 2: unknown setting 'lamda'; did you mean 'lambda'"),
        ("p: 1\n\nP: 0.5", "line 3: p is set twice"),
        ("lam: 1\nlambda: 2", "line 2: lambda is set twice"),
        ("p: 1.5", "line 1: p must be a number from 0 to 1"),
        ("noise: .nan", "line 1: noise must be"),
        ("solver: gsia", "line 1: solver .*did you mean 'gisa'"),
        ("p: [1, 0.5]", "line 1: p must be"),
        ("p = 1", "line 1 is not a setting; write one 'key: value'"),
        ("p: 1\nsolver:lut\n", "line 2 is not valid YAML"),
        ("p: !!python/object/apply:len [[]]", "line 1: p must be"),
        ("p: " + "[" * 5000, "limit of 8 levels"),
        (
            "a: &a [1]\n" + "".join(f"k{n}: [*a, *a]\n" for n in range(20)),
            "line 18 is past the limit of 32 aliases",
        ),
        ("#" * 70_000, "limit of 64 KiB"),
        ("p: \x07", "not valid YAML"),
    ],
    ids=lambda value: ascii(value[:20]),
)
def test_an_error_gives_the_file_the_line_and_the_remedy(config, text, message):
    with pytest.raises(InputError, match=rf"c\.yaml.*{message}"):
        config(text)


def test_presets_are_found_by_name():
    assert read_config("Closed_Form", DeblurSettings)["solver"] == "closed-form"
    assert all(read_config(name, DeblurSettings) for name in presets(DeblurSettings))
    with pytest.raises(InputError, match="did you mean 'lut'"):
        read_config("lutt", DeblurSettings)


FRAGMENTS = [
    *"\n\n  -?,[]{}&*!|>'\"#%\\",
    ": ",
    "p",
    "lambda",
    "solver",
    "1",
    "2/3",
    "lut",
    "&a ",
    "*a",
    "---",
    "<<",
]


@given(
    st.binary() | st.lists(st.sampled_from(FRAGMENTS), max_size=30).map(lambda parts: "".join(parts).encode())
)
def test_any_file_gives_valid_settings_or_our_error(tmp_path_factory, content):
    (path := tmp_path_factory.getbasetemp() / "any.yaml").write_bytes(content)
    settings = {}
    with contextlib.suppress(InputError):
        settings = read_config(path, DeblurSettings)
    assert settings.items() <= complete(DeblurSettings, settings).items()
