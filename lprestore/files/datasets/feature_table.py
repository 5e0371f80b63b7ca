"""A data set from a table of text: which column holds the labels, which the features, which the names.

A test table's columns take their roles from the training table's.
"""

import re
from dataclasses import replace
from pathlib import Path

from lprestore.classification.columns import counts_samples, header_keys, matching_columns, quoted
from lprestore.core.errors import InputError, suggest, warn
from lprestore.files.datasets.dataset import LABEL_NAMES, UNLABELLED, Dataset, Layout
from lprestore.files.datasets.sample_table import SampleTable, read_sample_table

_NAME_HEADER = re.compile(r"#|unnamed: 0(\.\d)?|index|id|name|sample|file|file ?_?name|path|picture|image")
# The last word of a header. The second kind also ends "refractive index", so the values must bear it out.
_IDENTIFIER = re.compile(r"(.* )?(id|uid|uuid|identifier|idx)|id .*|sampleid|rowid|rownames?")
_NUMBERING = re.compile(
    r"(.* )?(no|nr|num|number|index|key|code|serial|row|record|case|specimen|subject|patient|sample|obs)"
)
_FEW_CLASSES_SHARE = 0.2


def read_feature_table(
    path: Path, label_column: str | None, ignored: str, training: Dataset | None
) -> Dataset:
    table = read_sample_table(path)
    if training and training.layout and training.layout.headers and table.headers:
        roles = _roles_by_header(table, training.layout, training)
    elif training:
        roles = _roles_by_place(table, label_column, training)
    else:
        roles = _training_roles(table, label_column, ignored)
    rest = sorted(set(table.places) - {*roles.features, roles.label})
    name = _name_column(table, rest)
    rows = [f"row {number}" for number in range(1, len(table.lines) + 1)]
    titles = {
        "label": [] if roles.label is None else [roles.label],
        "name": [] if name is None else [name],
        "features": roles.features,
        "unused": [place for place in rest if place != name],
    }
    return Dataset(
        table.numbers(roles.features),
        [UNLABELLED] * len(rows) if roles.label is None else table.labels(roles.label),
        rows if name is None else [cell or row for cell, row in zip(table.columns[name], rows, strict=True)],
        roles={role: [*map(table.title, places)] for role, places in titles.items() if places},
        layout=replace(roles, headers=table.headers, width=len(table.columns)),
    )


def _name_column(table: SampleTable, places: list[int]) -> int | None:
    """The last that tells every sample apart; words before numbers, and a header that says so before both."""
    named = [place for place in places if _names_samples(table, place)]
    distinct = [place for place in places if not table.repeats(place)]
    texts = [place for place in distinct if table.is_text(place)]
    numbering = [place for place in distinct if place in named or _numbers_rows(table, place)]
    best = [place for place in texts if place in named] or texts or numbering or named
    return best[-1] if best else None


def _roles_by_header(table: SampleTable, layout: Layout, training: Dataset) -> Layout:
    trained, keys = header_keys(layout.headers), header_keys(table.headers)
    wanted, known = {trained[place] for place in layout.features}, set(trained)
    unknown = [place for place in table.places if keys[place] not in known]
    label_key = None if layout.label is None else trained[layout.label]
    label = keys.index(label_key) if label_key in keys else None
    if label is None and (label := _headed_label(table)) not in unknown:
        label = _holding_classes(table, unknown, training)
    spare = [place for place in unknown if place != label and not _is_name(table, place)]
    missing = len(wanted - set(keys))
    if len(spare) > missing:
        spare = [place for place in spare if not _numbers_rows(table, place)]
    if label is None and len(spare) > missing:
        label = _holding_classes(table, spare, training, or_numbers=True)
    places = [place for place in table.places if keys[place] in wanted or (place in spare and place != label)]
    order = matching_columns(training.headers, [table.headers[place] for place in places])
    return Layout([places[index] for index in order], label)


def _roles_by_place(table: SampleTable, label_column: str | None, training: Dataset) -> Layout:
    layout, count = training.layout, training.samples[0].size
    stated = [place for place in table.places if label_column and table.header(place) == label_column.lower()]
    label = stated[0] if stated else _headed_label(table)
    if label is None:
        label = _holding_classes(table, list(table.places), training)
    features = [place for place in table.places if place != label and not _is_name(table, place)]
    if len(features) > count and layout and label in (None, layout.label):
        has_labels = len(table.columns) == layout.width
        kept = [place for place in range(layout.width) if has_labels or place != layout.label]
        if len(kept) == len(table.columns):
            kept_features = [kept.index(place) for place in layout.features]
            return Layout(kept_features, layout.label if has_labels else None)
    if len(features) > count and label is None:
        label = _holding_classes(table, sorted({features[0], features[-1]}), training, or_numbers=True)
        features = [place for place in features if place != label]
    if len(features) > count:
        features = [place for place in features if not _numbers_rows(table, place)]
    if len(features) != count:
        raise InputError(
            f"the samples have {len(features):,} features, but the training samples have {count:,}; "
            "give both tables the same headers, with 'label' over the labels"
        )
    return Layout(features, label)


def _is_name(table: SampleTable, place: int) -> bool:
    return _names_samples(table, place) or table.is_text(place) or table.is_blank(place)


def _holding_classes(
    table: SampleTable, places: list[int], training: Dataset, or_numbers: bool = False
) -> int | None:
    """The column of words with some of the training classes, or the only one of numbers with nothing else."""
    classes = set(training.labels)
    if or_numbers:
        fitting = [place for place in places if set(table.labels(place)) <= classes]
        return fitting[0] if len(fitting) == 1 else None
    texts = filter(table.is_text, places)
    return next((place for place in texts if classes & {*table.columns[place]}), None)


def _training_roles(table: SampleTable, label_column: str | None, ignored: str) -> Layout:
    """`ignored` is the setting: "auto", "none" or a list of columns."""
    listed = [] if ignored in ("auto", "none") else [_find(table, each) for each in ignored.split(",")]
    label = _headed_label(table) if label_column is None else _find(table, label_column)
    listed += [place for place in table.places if table.is_blank(place)]
    unlabelled = (place for place in table.places if place != label)
    names = [place for place in unlabelled if place in listed or _names_samples(table, place)]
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
    return Layout(features, label)


def _headed_label(table: SampleTable) -> int | None:
    headers = [table.header(place) for place in table.places]
    for name in LABEL_NAMES:
        # Beside an x, or a column of words, y is a feature.
        is_feature = name == "y" and ("x" in headers or any(map(table.is_text, table.places)))
        if name in headers and (not is_feature or table.is_text(headers.index(name))):
            return headers.index(name)
    return None


def _names_samples(table: SampleTable, place: int) -> bool:
    """By its header. An unheaded first column is the index of pandas or R."""
    if not table.headers:
        return False
    if _NAME_HEADER.fullmatch(table.header(place)) or (place == 0 and not table.headers[0]):
        return True
    spelt_out = table.headers[place].replace("#", " no")
    words = " ".join(re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[^\W_A-Z]+", spelt_out))
    if _IDENTIFIER.fullmatch(words.lower()):
        return table.is_text(place) or not table.has_fractions(place)
    return bool(_NUMBERING.fullmatch(words.lower())) and table.is_whole(place) and not table.repeats(place)


def _numbers_rows(table: SampleTable, place: int) -> bool:
    return table.is_whole(place) and counts_samples(table.numbers([place])[:, 0])


def _leave_out_on_doubt(table: SampleTable, place: int) -> bool:
    if table.header(place) in LABEL_NAMES and table.header(place) != "y" and table.is_whole(place):
        cause = "is headed as labels are"
    elif _numbers_rows(table, place):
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
