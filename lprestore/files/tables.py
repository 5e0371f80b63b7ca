"""Tables of text, however a person or a spreadsheet saved them: their cells, their numbers, and lists of
coordinates and values that stand for a grid.
"""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from lprestore.core.arrays import Array, Float64
from lprestore.core.errors import InputError, warn
from lprestore.files.limits import KERNEL_SIDE, check_kernel_size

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
Row = tuple[int, list[str]]

_COMMENT = re.compile(r'^[ \t"]*(?:#(?![A-Z/0]+[!?]|N/A)|%|//).*|[ \t]#[ \t].*', re.MULTILINE)
# As numpy.savetxt and gnuplot's files have it: the last comment before the numbers.
_COMMENTED_HEADING = re.compile(r"^[#%](.*)\n[ \t]*[-+.\d]", re.MULTILINE)
_NO_VALUE = re.compile(r"#[\w/]+[!?]|#N/?[AV]|#+|Err:\d+|n\.?/?a\.?|null|none|[-?]+", re.IGNORECASE)
_EMPTY_EDGE = re.compile(r"^[,;]|[,;]$")
_MOST_LISTED = 1 << 20
_ARRAY_LITERAL = re.compile(r"\s*(?:\w+\s*=\s*)?(?:[\w.]+\()?\[(.*)\][\s);]*", re.DOTALL)
_DECIMAL_COLUMN = re.compile(r"(?:0\n)*+0,\d+(?:\n0(?:,\d+)?)+")
_FRACTION = re.compile(r"([+-]?\d{1,15})/([1-9]\d{0,14})")
_COORDINATES = (("x", "y"), ("dx", "dy"), ("col", "row"), ("column", "row"), ("j", "i"), ("u", "v"))
_UNCLEAR = (
    "this looks like a list of coordinates and values, with unclear columns; give it three, headed x, y and "
    "value, or save the kernel as a table with one row of pixels a line"
)
_LEAST_UNNAMED_ROWS = 9


def numbered_rows(text: str) -> list[Row]:
    """The trimmed cells of each row that is not empty, with the number of its line."""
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
            marks = [mark for mark in ".," if _with_mark(cell, mark) is not None]
            if marks:
                return next((mark for mark in marks if mark in cell), marks[0])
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


def _split(lines: list[str], separator: str) -> Iterator[Row]:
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


def parse_named_columns(text: str) -> tuple[Float64, list[str]]:
    """A kernel's numbers, without titles, comments and the names of rows; and the names of its columns."""
    heading = _COMMENTED_HEADING.search(text[:4096])
    text = _without_brackets(_COMMENT.sub("", text))
    lines = [line for line in text.split("\n") if line.strip(" \t,;")]
    last_rows = numbered_rows("\n".join(lines[-3:])) if len(lines) <= _MOST_LISTED else []
    is_list = bool(last_rows) and 3 <= len(last_rows[0][1]) <= 5
    if (len(lines) > 2 * KERNEL_SIDE and not is_list) or any(len(line) > 64 * KERNEL_SIDE for line in lines):
        raise InputError(f"the table is past the limit of {KERNEL_SIDE} rows and columns for a kernel")
    header, rows = _body(numbered_rows(text))
    check_kernel_size((1 if is_list else len(rows), len(rows[0][1])))
    if len(rows[0][1]) == len(rows) - 1 and _EMPTY_EDGE.search(lines[-1].strip()):
        warn(
            f"the table is read as {len(rows[0][1])} x {len(rows)}, without its empty column; 0s would count"
        )
    if _DECIMAL_COLUMN.fullmatch("\n".join(line.strip() for line in lines[-len(rows) :])):
        raise InputError("this may be two columns, or one with decimal commas; write decimal points")
    return _values(rows), header or (re.split(r"[\s,;]+", heading[1].strip()) if heading else [])


def parse_number_table(text: str) -> Float64:
    """The numbers of a table of any size, such as a mask or an instrument's measurements."""
    return _values(_body(numbered_rows(_without_brackets(_COMMENT.sub("", text))))[1])


def _values(rows: list[Row]) -> Float64:
    width = len(rows[0][1])
    mark = decimal_mark(cell for _, cells in rows for cell in cells)
    table = np.empty((len(rows), width))
    for values, (line, cells) in zip(table, rows, strict=True):
        if len(cells) != width:
            raise InputError(
                f"line {line} has {len(cells)} entries but line {rows[0][0]} has {width}; "
                "all rows must be equally long"
            )
        for column, cell in enumerate(cells):
            number = _number(cell, mark)
            if number is None:
                found = f"{cell[:30]!r} is not a number" if cell else "the cell is empty; write 0"
                raise InputError(f"line {line}, column {column + 1}: {found}")
            values[column] = number
    return table


def _number(cell: str, mark: str = ".") -> float | None:
    fraction = "/" in cell and _FRACTION.fullmatch(cell)
    return int(fraction[1]) / int(fraction[2]) if fraction else parse_number(cell, mark)


def _without_brackets(text: str) -> str:
    """An array as NumPy, JSON or MATLAB writes it, with one row a line."""
    literal = _ARRAY_LITERAL.fullmatch(text)
    if not literal:
        return text
    inside = literal[1]
    rows = inside.replace("[", "").split("]") if "[" in inside else re.split(r"[;\n]", inside)
    return "\n".join(" ".join(row.replace(",", " ").split()) for row in rows)


def _body(rows: list[Row]) -> tuple[list[str], list[Row]]:
    """The header, and the rows from the first that holds numbers to the last, less their names."""
    numeric = [index for index, (_, cells) in enumerate(rows) if _is_numeric(cells)]
    if not numeric:
        raise InputError("the file holds no table of numbers; write one row of numbers a line")
    body = rows[numeric[0] : numeric[-1] + 1]
    header = rows[numeric[0] - 1][1] if numeric[0] else []
    if len(body) > 1 and _counts_columns(body):
        header, body = body[0][1], body[1:]
    firsts = [cells[0] for _, cells in body]
    lacks_a_name = len(header) == len(body[0][1]) - 1
    unnamed_first = header and (not header[0] or (len(header) > 2 and _counts(header[1:])) or lacks_a_name)
    if (unnamed_first and _counts(firsts)) or all(map(_is_name, firsts)):
        body = [(line, cells[1:]) for line, cells in body]
    while all(not cells[0] for _, cells in body):
        body = [(line, cells[1:]) for line, cells in body]
    return header, body


def _is_name(cell: str) -> bool:
    """A spreadsheet's error or a mark of a missing value is a damaged number, and no name."""
    return _number(cell) is None and not _NO_VALUE.fullmatch(cell)


def _is_numeric(cells: list[str]) -> bool:
    """A row with one mistyped entry still counts, so that it is reported and not dropped as a title."""
    filled = [cell for cell in cells[:64] if cell] or cells[-1:]
    numbers = sum(not _is_name(cell) for cell in filled)
    has_word = any(len(cell) > 1 and cell[0].isalpha() and _is_name(cell) for cell in filled)
    return 2 * numbers > len(filled) or (numbers > 0 and not has_word)


def _counts(cells: list[str]) -> bool:
    """Are they 0, 1, 2 and so on, or any other evenly spaced coordinates?"""
    numbers = [number for cell in cells if (number := _number(cell)) is not None]
    gaps = [after - before for before, after in pairwise(numbers)]
    if len(numbers) < len(cells) or not gaps:
        return cells in ([], ["0"], ["1"])
    if len(gaps) == 1:  # any two numbers are evenly spaced
        return gaps[0] == 1
    return all(abs(gap - gaps[0]) < 0.1 * abs(gaps[0]) for gap in gaps)


def _counts_columns(body: list[Row]) -> bool:
    """Is the first row 0, 1, 2, ... as a data frame writes it, and not part of the kernel?"""
    first = body[0][1]
    if _is_name(first[0]):
        labels = [cells[0] for _, cells in body[1:]]
        is_labelled = _counts(labels) or (not first[0] and all(map(_is_name, labels)))
        return is_labelled and _counts(first[1:]) and all(labels)
    has_fractions = any(not cell.isdigit() for _, cells in body[1:] for cell in cells)
    return len(first) > 2 and first == [str(place) for place in range(len(first))] and has_fractions


def as_grid(table: Array, names: Sequence[str] = ()) -> Array:
    """The kernel that a table of two dimensions stands for, which is itself unless it is a list."""
    if table.ndim != 2 or not 2 <= table.shape[1] <= 5 or not np.isfinite(table).all():
        return table
    if columns := _named_columns(table, names):
        return _placed(*(table[:, column] for column in columns))
    first_name = names[-table.shape[1] :][:1]
    is_headed = any(name.strip().lower() in ("x", "r", "radius", "offset") for name in first_name)
    if len(table) < (3 if is_headed else _LEAST_UNNAMED_ROWS):
        return table
    leading = (table[:, :count] for count in range(2, table.shape[1]))
    if table.shape[1] == 3 and _are_coordinates(table[:, :2], table[:, 2]):
        grid = _placed(*table.T)
        # Which of the two is x makes no difference then.
        if grid.shape == grid.T.shape and np.allclose(grid, grid.T):
            return grid
    elif not _is_ramp(table[:, 0]) and not any(_are_coordinates(each, table[:, -1]) for each in leading):
        return table
    raise InputError(_UNCLEAR)


def _named_columns(table: Array, names: Sequence[str]) -> tuple[int, int, int] | None:
    """The places of y, x and the value, if the header tells them."""
    words = [re.split(r"[\s_(\[]", name.strip().lower())[0] for name in names]
    pair = next((pair for pair in _COORDINATES if set(pair) <= set(words)), None)
    if pair is None:
        return None
    # A data frame's index has no name, and may or may not still be in the table.
    words = words[1:] if not words[0] else words
    words = [""] * (table.shape[1] - len(words)) + words
    across, down = map(words.index, pair)
    rest = [place for place in range(len(words)) if place not in (across, down)]
    if len(rest) > 1 and rest[0] == 0 and _is_ramp(table[:, 0]):  # the rows' numbers
        rest = rest[1:]
    if len(rest) != 1 or len(words) != table.shape[1]:
        raise InputError(_UNCLEAR)
    return down, across, rest[0]


def _steps(coordinates: Array) -> Array | None:
    """Coordinates as whole steps from 0, or from the middle between them. None if they lie on no grid."""
    distinct = np.unique(coordinates).astype(np.float64)
    gaps = np.diff(distinct)
    if not gaps.size:
        return np.zeros(len(coordinates), int)
    steps = (coordinates - distinct[0]) / gaps.min()
    if (distinct % 1 == 0).all() and not (gaps == gaps[0]).all():
        steps = coordinates - distinct[0]
    # Rounded coordinates, such as 0.13, 0.27 and 0.4, drift from multiples of their smallest gap.
    elif np.ptp(gaps) < 0.2 * gaps.min():
        steps = (coordinates - distinct[0]) / gaps.mean()
    return np.rint(steps) if np.abs(steps - np.rint(steps)).max() < 0.15 else None


def _is_ramp(column: Array) -> bool:
    gaps = np.diff(column.astype(np.float64))
    return bool(gaps.size and gaps.min() > 0 and np.ptp(gaps) < 0.2 * gaps.min() and column[-1] > 0)


def _are_coordinates(columns: Array, values: Array) -> bool:
    """Each place once, and either all places of a grid, or whole numbers beside fractions."""
    if len(np.unique(columns, axis=0)) < len(columns) or any(_steps(each) is None for each in columns.T):
        return False
    sides = [len(np.unique(each)) for each in columns.T]
    is_sparse = (columns % 1 == 0).all() and (values % 1 != 0).any()
    return bool(min(sides) > 1 and (np.prod(sides) == len(columns) or is_sparse))


def _placed(down: Array, across: Array, values: Array) -> Float64:
    """Places that are not listed are 0. Where there are negative coordinates, (0, 0) is the origin."""
    places, sides = [], []
    for coordinates in (down, across):
        steps = _steps(coordinates)
        if steps is None:
            raise InputError("the list's coordinates are not evenly spaced; sample the kernel on a grid")
        side, low, high = steps.max() + 1, coordinates.min(), coordinates.max()
        if min(down.min(), across.min()) < 0 and high > low and low != -high:
            steps = steps + np.rint(low * steps.max() / (high - low))
            side = 2 * np.abs(steps).max() + 1
            steps += side // 2
        places.append(steps)
        sides.append(side)
    check_kernel_size(sides)
    if len(np.unique(np.column_stack(places), axis=0)) < len(values):
        raise InputError("the list has two values for one place; keep one kernel in the file")
    grid = np.zeros((int(sides[0]), int(sides[1])))
    grid[places[0].astype(int), places[1].astype(int)] = values
    return grid
