import pytest

from lprestore import InputError
from lprestore.files.reading import read_text
from lprestore.files.tables import decimal_mark, numbered_rows, parse_number


def read_rows(path):
    return [cells for _, cells in numbered_rows(read_text(path, 10_000))]


@pytest.mark.parametrize("separator", ",;\t| ")
def test_quoted_text_may_hold_any_separator(tmp_path, separator):
    rows = [["label", "a", "b"], ['"Müller, J.; x|y"', "1", "2.5"], [], ["cat", "3", "4"]]
    (tmp_path / "t.csv").write_text("\r\n".join(map(separator.join, rows)), "utf-16")
    expected = [["label", "a", "b"], ["Müller, J.; x|y", "1", "2.5"], ["cat", "3", "4"]]
    assert read_rows(tmp_path / "t.csv") == expected


def test_a_workbook_is_told_to_become_csv(tmp_path):
    (tmp_path / "t.xlsx").write_bytes(b"PK\x03\x04" + bytes(40))
    with pytest.raises(InputError, match="save it as plain text or CSV"):
        read_rows(tmp_path / "t.xlsx")


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["1,234", "0,5"], [1.234, 0.5]),
        (["1,234", "0.5"], [1234, 0.5]),
        (["1.234", "7"], [1.234, 7]),
        (["1.234", "1.234.567"], [1234, 1234567]),
        (["1 234,5", "-1,5E-03"], [1234.5, -0.0015]),
        (["1_000", "a,b", "1,2,3", ""], [None] * 4),
    ],
)
def test_the_table_as_a_whole_settles_its_numbers(cells, numbers):
    assert [parse_number(cell, decimal_mark(cells)) for cell in cells] == numbers
