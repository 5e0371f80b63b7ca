"""index.html. It needs no network, and users' text enters it only through `_tag`, which escapes it."""

import html
from collections.abc import Mapping, Sequence
from importlib import resources
from pathlib import Path
from urllib.parse import quote

from lprestore import __version__
from lprestore.core.errors import printable
from lprestore.reports.comparison import records
from lprestore.reports.comparison.records import Comparison, Findings, Table

_EMPTY_ELEMENTS = ("img", "input", "meta", "link")


class _Markup(str):
    """Text that is HTML already."""


def page_html(comparison: Comparison, folder: Path, charts: Mapping[int, Path]) -> str:
    """The page, to be saved in `folder`. `charts` holds a file for each case that has one, by its index."""
    head = _tag(
        "head",
        _tag("meta", charset="utf-8"),
        _tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        _tag("link", rel="icon", href="data:,"),
        _tag("title", "lprestore compare"),
        _tag("style", _resource("page.css")),
    )
    json_link, csv_link = (_tag("a", name, href=name) for name in ("report.json", "report.csv"))
    body = _tag(
        "body",
        _tag("h1", "lprestore compare"),
        _tag("p", comparison.input_note, " ", comparison.timing_note),
        _tag("p", f"Made by lprestore {__version__}. Every figure is in ", json_link, " and ", csv_link, "."),
        *(_tag("section", *_table(table)) for table in reversed(records.mean_tables(comparison))),
        *(_case(case, folder, charts.get(index)) for index, case in enumerate(comparison.cases)),
        _tag("script", _resource("page.js")),
    )
    return f"<!doctype html>\n{_tag('html', head, body, lang='en')}\n"


def _case(case: Findings, folder: Path, chart: Path | None) -> _Markup:
    saved = [("input", case.degraded), *((records.trial_label(trial), trial.output) for trial in case.trials)]
    labelled = [*saved, ("truth", case.truth)]
    pictures = [(label, _link(each.preview, folder)) for label, each in labelled if each]
    parts = _table(records.case_table(case))
    parts += [_tag("p", message, class_="error") for message in case.errors()]
    if chart:
        alternative = "Each method's progress against time"
        parts.append(_tag("img", src=_link(chart, folder), alt=alternative, class_="chart", loading="lazy"))
    if len(pictures) > 1:
        parts.append(_tag("div", _slider(pictures), _gallery(pictures), class_="pictures"))
    return _tag("section", *parts)


def _table(table: Table) -> list[_Markup]:
    heading = _tag("thead", _tag("tr", *(_tag("th", header, scope="col") for header in table.headers)))
    rows = (
        _tag("tr", _tag("th", label, scope="row"), *(_tag("td", cell) for cell in cells))
        for label, *cells in table.rows
    )
    grid = _tag("div", _tag("table", heading, _tag("tbody", *rows)), class_="scrolls")
    return [_tag("h2", table.title), grid, *(_tag("p", note, class_="note") for note in table.notes)]


def _slider(pictures: Sequence[tuple[str, str]]) -> _Markup:
    def chooser(side: str, chosen: int) -> _Markup:
        options = (
            _tag("option", label, value=link, selected="" if index == chosen else None)
            for index, (label, link) in enumerate(pictures)
        )
        return _tag("label", f"{side} ", _tag("select", *options, data_side=side, autocomplete="off"))

    stage = _tag(
        "div",
        _tag("img", src=pictures[1][1], alt=pictures[1][0], class_="right", loading="lazy"),
        _tag("img", src=pictures[0][1], alt=pictures[0][0], class_="left", loading="lazy"),
        _tag("input", type="range", value="50", aria_label="Before and after", autocomplete="off"),
        class_="stage",
    )
    choosers = _tag("div", chooser("left", 0), chooser("right", 1), class_="sides")
    return _tag("div", choosers, stage, class_="slider")


def _gallery(pictures: Sequence[tuple[str, str]]) -> _Markup:
    figures = []
    for label, link in pictures:
        thumbnail = _tag("a", _tag("img", src=link, alt=label, loading="lazy"), href=link)
        figures.append(_tag("figure", thumbnail, _tag("figcaption", label)))
    return _tag("div", *figures, class_="gallery")


def _tag(element: str, /, *children: str, **attributes: str | None) -> _Markup:
    spelt = {name.rstrip("_").replace("_", "-"): value for name, value in attributes.items()}
    start = element + "".join(f' {name}="{_escaped(v)}"' for name, v in spelt.items() if v is not None)
    end = "" if element in _EMPTY_ELEMENTS else f"</{element}>"
    return _Markup(f"<{start}>{''.join(map(_escaped, children))}{end}")


def _escaped(text: str) -> str:
    return text if isinstance(text, _Markup) else html.escape(printable(text))


def _link(path: Path, folder: Path) -> str:
    return quote(path.relative_to(folder).as_posix())


def _resource(name: str) -> _Markup:
    return _Markup("\n" + resources.files(__package__).joinpath(name).read_text(encoding="utf-8"))
