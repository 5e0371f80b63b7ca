"""A data set from a table of text. A test table's columns take their roles from the training table's."""

from pathlib import Path

from lprestore.classification.columns import header_keys, matching_columns
from lprestore.core.errors import InputError
from lprestore.files.datasets.column_roles import (
    Roles,
    headed_label,
    names_samples,
    numbers_rows,
    training_roles,
)
from lprestore.files.datasets.dataset import UNLABELLED, Dataset, Layout
from lprestore.files.datasets.sample_table import SampleTable, read_sample_table


def read_feature_table(
    path: Path, label_column: str | None, ignored: str, training: Dataset | None
) -> Dataset:
    table = read_sample_table(path)
    roles = (
        _test_roles(table, label_column, training)
        if training
        else training_roles(table, label_column, ignored)
    )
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
        layout=Layout(table.headers, len(table.columns), roles.features, roles.label),
    )


def _name_column(table: SampleTable, places: list[int]) -> int | None:
    """The last that tells every sample apart; words before numbers, and a header that says so before both."""
    named = [place for place in places if names_samples(table, place)]
    distinct = [place for place in places if not table.repeats(place)]
    texts = [place for place in distinct if table.is_text(place)]
    numbering = [place for place in distinct if place in named or numbers_rows(table, place)]
    best = [place for place in texts if place in named] or texts or numbering or named
    return best[-1] if best else None


def _test_roles(table: SampleTable, label_column: str | None, training: Dataset) -> Roles:
    layout = training.layout
    if layout and layout.headers and table.headers:
        return _roles_by_header(table, layout, training)
    return _roles_by_place(table, label_column, training)


def _roles_by_header(table: SampleTable, layout: Layout, training: Dataset) -> Roles:
    trained, keys = header_keys(layout.headers), header_keys(table.headers)
    wanted, known = {trained[place] for place in layout.features}, set(trained)
    unknown = [place for place in table.places if keys[place] not in known]
    label = (
        None
        if layout.label is None or trained[layout.label] not in keys
        else keys.index(trained[layout.label])
    )
    if label is None and (label := headed_label(table)) not in unknown:
        label = _holding_classes(table, unknown, training)
    spare = [place for place in unknown if place != label and not _is_name(table, place)]
    missing = len(wanted - set(keys))
    if len(spare) > missing:
        spare = [place for place in spare if not numbers_rows(table, place)]
    if label is None and len(spare) > missing:
        label = _holding_classes(table, spare, training, or_numbers=True)
    places = [place for place in table.places if keys[place] in wanted or (place in spare and place != label)]
    order = matching_columns(training.headers, [table.headers[place] for place in places])
    return Roles([places[index] for index in order], label)


def _roles_by_place(table: SampleTable, label_column: str | None, training: Dataset) -> Roles:
    layout, count = training.layout, training.samples[0].size
    stated = [place for place in table.places if label_column and table.header(place) == label_column.lower()]
    label = stated[0] if stated else headed_label(table)
    if label is None:
        label = _holding_classes(table, list(table.places), training)
    features = [place for place in table.places if place != label and not _is_name(table, place)]
    if len(features) > count and layout and label in (None, layout.label):
        has_labels = len(table.columns) == layout.width
        kept = [place for place in range(layout.width) if has_labels or place != layout.label]
        if len(kept) == len(table.columns):
            return Roles(
                [kept.index(place) for place in layout.features], layout.label if has_labels else None
            )
    if len(features) > count and label is None:
        label = _holding_classes(table, sorted({features[0], features[-1]}), training, or_numbers=True)
        features = [place for place in features if place != label]
    if len(features) > count:
        features = [place for place in features if not numbers_rows(table, place)]
    if len(features) != count:
        raise InputError(
            f"the samples have {len(features):,} features, but the training samples have {count:,}; "
            "give both tables the same headers, with 'label' over the labels"
        )
    return Roles(features, label)


def _is_name(table: SampleTable, place: int) -> bool:
    return names_samples(table, place) or table.is_text(place) or table.is_blank(place)


def _holding_classes(
    table: SampleTable, places: list[int], training: Dataset, or_numbers: bool = False
) -> int | None:
    """The column of words with some of the training classes, or the only one of numbers with nothing else."""
    classes = set(training.labels)
    if or_numbers:
        fitting = [place for place in places if set(table.labels(place)) <= classes]
        return fitting[0] if len(fitting) == 1 else None
    return next(
        (place for place in places if table.is_text(place) and classes & {*table.columns[place]}), None
    )
