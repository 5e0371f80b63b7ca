"""Which column of a training table holds the labels, which the features, and which only name the samples."""

import re
from dataclasses import dataclass

from lprestore.classification.columns import counts_samples, quoted
from lprestore.core.errors import InputError, suggest, warn
from lprestore.files.datasets.dataset import LABEL_NAMES
from lprestore.files.datasets.sample_table import SampleTable

_NAME_HEADER = re.compile(r"#|unnamed: 0(\.\d)?|index|id|name|sample|file|file ?_?name|path|picture|image")
# The last word of a header. The second kind also ends "refractive index", so the values must bear it out.
_IDENTIFIER = re.compile(r"(.* )?(id|uid|uuid|identifier|idx)|id .*|sampleid|rowid|rownames?")
_NUMBERING = re.compile(
    r"(.* )?(no|nr|num|number|index|key|code|serial|row|record|case|specimen|subject|patient|sample|obs)"
)
_FEW_CLASSES_SHARE = 0.2


@dataclass(frozen=True)
class Roles:
    """Places in the table. A column that is none of these is not used."""

    features: list[int]
    label: int | None


def training_roles(table: SampleTable, label_column: str | None, ignored: str) -> Roles:
    """`ignored` is the setting: "auto", "none" or a list of columns."""
    listed = [] if ignored in ("auto", "none") else [_find(table, each) for each in ignored.split(",")]
    label = headed_label(table) if label_column is None else _find(table, label_column)
    listed += [place for place in table.places if table.is_blank(place)]
    names = [
        place for place in table.places if place != label and (place in listed or names_samples(table, place))
    ]
    if label is None:
        label = _likely_label(table, [place for place in table.places if place not in names])
    others = [place for place in table.places if place != label and place not in names]
    texts = [place for place in others if table.is_text(place)]
    if categories := [table.title(place) for place in texts if table.repeats(place)]:
        warn(f"the column(s) {quoted(categories)} hold words, and are left out; a feature must be a number")
    features = [place for place in others if place not in texts]
    if ignored == "auto":
        features = [place for place in features if not _leave_out_on_doubt(table, place)]
    if not features:
        raise InputError("no column holds numbers to classify by")
    return Roles(features, label)


def headed_label(table: SampleTable) -> int | None:
    headers = [table.header(place) for place in table.places]
    for name in LABEL_NAMES:
        # Beside an x, or a column of words, y is a feature.
        is_feature = name == "y" and ("x" in headers or any(map(table.is_text, table.places)))
        if name in headers and (not is_feature or table.is_text(headers.index(name))):
            return headers.index(name)
    return None


def names_samples(table: SampleTable, place: int) -> bool:
    """By its header. An unheaded first column is the index of pandas or R."""
    if not table.headers:
        return False
    if _NAME_HEADER.fullmatch(table.header(place)) or (place == 0 and not table.headers[0]):
        return True
    words = " ".join(
        re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[^\W_A-Z]+", table.headers[place].replace("#", " no"))
    )
    if _IDENTIFIER.fullmatch(words.lower()):
        return table.is_text(place) or not table.has_fractions(place)
    return bool(_NUMBERING.fullmatch(words.lower())) and table.is_whole(place) and not table.repeats(place)


def numbers_rows(table: SampleTable, place: int) -> bool:
    return table.is_whole(place) and counts_samples(table.numbers([place])[:, 0])


def _leave_out_on_doubt(table: SampleTable, place: int) -> bool:
    if table.header(place) in LABEL_NAMES and table.header(place) != "y" and table.is_whole(place):
        cause = "is headed as labels are"
    elif numbers_rows(table, place):
        cause = "seems to number the samples"
    else:
        return False
    warn(f"{table.title(place)!r} {cause}, so it is no feature; --ignore-columns none makes it one")
    return True


def _find(table: SampleTable, wanted: str) -> int:
    wanted, headers = wanted.strip(), [table.header(place) for place in table.places]
    if wanted.isdecimal() and 1 <= int(wanted) <= len(headers):
        return int(wanted) - 1
    if wanted and wanted.lower() in headers:
        return headers.index(wanted.lower())
    remedy = suggest(wanted, headers[:20]) if table.headers else f"count from 1 to {len(headers)}"
    raise InputError(f"there is no column {wanted!r}; {remedy}")


def _likely_label(table: SampleTable, places: list[int]) -> int:
    texts = [place for place in places if table.is_text(place)]
    numeric = [place for place in places if place not in texts]
    repeating = [place for place in texts if table.repeats(place)]
    whole = [place for place in sorted({*numeric[:1], *numeric[-1:]}) if _class_count(table, place)]
    candidates = repeating or whole or texts
    remedy = "head the labels 'label', or choose them with --label-column"
    if len(candidates) != 1:
        which = " or ".join(f"column {place + 1}" for place in candidates)
        raise InputError(
            f"{f'the labels may be {which}' if which else 'no column looks like labels'}; {remedy}"
        )
    label, last = candidates[0], places[-1]
    has_rival = label != last and last in whole
    has_rival = has_rival and _class_count(table, last) <= max(_FEW_CLASSES_SHARE * len(table.lines), 2)
    if has_rival or (table.headers and label in whole) or not table.repeats(label):
        rival = f", not {table.title(last)!r}" if has_rival else ""
        warn(f"taking {table.title(label)!r} for the labels{rival}; to settle it, {remedy}")
    return label


def _class_count(table: SampleTable, place: int) -> int:
    """Zero unless the column may number classes."""
    labels = set(table.labels(place))
    fits = 1 < len(labels) < len(table.lines) and all(label.lstrip("+-").isdigit() for label in labels)
    return len(labels) if fits else 0
