"""Tables of text, however a person, Windows or a spreadsheet saved them."""

import csv
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from lprestore.core.errors import InputError
from lprestore.files.limits import TABLE_BYTES
from lprestore.files.reading import FileName, read_text, reading

# In order of preference. A space stands for any run of white space.
_SEPARATORS = ("\t", ";", "|", ",", " ")
_SAMPLE_LINES = 40
_SAMPLE_LETTERS = 4000
_DECLARED = re.compile(r'\s*"?sep=(.)"?[;,\t]*\n', re.IGNORECASE)
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:[{group} '\u2019]\d{{3}})+(?:[{mark}]\d+)?")
    for mark, group in ((".", ","), (",", "."))
}
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])[dD](?=[+-]?\d)")


def read_rows(path: FileName, max_bytes: int = TABLE_BYTES) -> list[list[str]]:
    """The table's trimmed cells, without empty rows or the empty cells that end a row."""
    with reading(path):
        return [cells for _, cells in numbered_rows(read_text(Path(path), max_bytes))]


def numbered_rows(text: str) -> list[tuple[int, list[str]]]:
    """The rows of `text`, each with the number of its line."""
    declared = _DECLARED.match(text)
    lines = ("\n" * declared[0].count("\n") + text[declared.end() :] if declared else text).split("\n")
    return list(_split(lines, declared[1] if declared else _separator(lines)))


def decimal_mark(cells: Iterable[str]) -> str:
    """The "." or "," of a table's decimals. An error if its cells leave that open, as 1,234 alone does."""
    doubtful = None
    for cell in cells:
        if _EITHER_WAY.fullmatch(cell):
            doubtful = doubtful or ("," in cell and cell)
        elif "," in cell or "." in cell:
            marks = [mark for mark in ".," if mark in cell and _with_mark(cell, mark) is not None]
            if marks:
                return marks[0]
            if _with_mark(cell, ".") is not None:
                return "."
            if _with_mark(cell, ",") is not None:
                return ","
    if doubtful:
        raise InputError(
            f"{doubtful!r} may have a decimal comma or a thousands separator; "
            "save the table with decimal points and without thousands separators"
        )
    return "."


def parse_number(cell: str, mark: str = ".") -> float | None:
    """The number in a cell, or None. `mark`, from `decimal_mark`, settles cells such as 1,234."""
    number = _with_mark(cell, mark)
    return _with_mark(cell, "," if mark == "." else ".") if number is None else number


def _with_mark(cell: str, mark: str) -> float | None:
    if "_" in cell:
        return None
    if mark == ".":
        try:
            return float(cell)
        except ValueError:
            pass
    text = _FORTRAN_EXPONENT.sub("e", cell.strip().replace("\N{MINUS SIGN}", "-"))
    divisor = 100 if text.endswith("%") else 1
    text = text.removesuffix("%").rstrip()
    if _GROUPED[mark].fullmatch(text):
        text = re.sub(rf"[^\d+{mark}-]", "", text)
    elif mark == "," and ("." in text or text.endswith(",")):
        return None
    try:
        return float(text.replace(mark, ".")) / divisor
    except ValueError:
        return None


def _separator(lines: list[str]) -> str:
    """The separator under which the largest share of the cells are numbers."""
    filled = [line for line in lines if line.strip() and not line.lstrip().startswith("#")]
    sample = [line[:_SAMPLE_LETTERS] for line in filled[-_SAMPLE_LINES:]]

    def merit(separator: str) -> float:
        if not any(separator in line for line in sample):
            return -1.0
        cells = [cell for _, row in _split(sample, separator) for cell in row if cell]
        return sum(parse_number(cell) is not None for cell in cells) / max(len(cells), 1)

    return max(_SEPARATORS, key=merit)


def _split(lines: list[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    if separator == " ":
        lines = [" ".join(line.split()) for line in lines]
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"line {reader.line_num} is not a row of a table ({error})") from None
