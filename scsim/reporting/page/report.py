"""A result or a sweep as one page that needs no other file, no network and no script."""

import os
import re
from pathlib import Path

import jinja2
import xarray as xr
from markupsafe import Markup, escape

from scsim import __version__
from scsim.errors import Fault, InputError
from scsim.files import of_another_kind, replacing, unwritable
from scsim.reporting.export.writing import Result, dataset_of
from scsim.reporting.page.run import run_page
from scsim.reporting.page.stress import stress_page
from scsim.reporting.page.sweep import sweep_page
from scsim.reporting.text import wording
from scsim.results.schema import is_sweep
from scsim.results.storage import RESULT, STRESS_TEST, SWEEP, is_result_file, kind_of
from scsim.results.stress import is_stress_test


def report(result: Result, path: str | os.PathLike[str]) -> None:
    """Write a result or a sweep as one HTML file that opens offline and prints.

    Args:
        result: A dataset, or its file.
        path: A name ending in .html. An earlier page is replaced once the new one is complete.
    """
    path, dataset = Path(path), dataset_of(result)
    kind = f"the report of {kind_of(dataset)}"
    if faults := unwritable(path) or _not_a_page(path) or of_another_kind(path, kind, _kind_in):
        raise InputError(*faults)
    page = page_of(dataset)
    with replacing(path) as draft:
        draft.write_bytes(page.encode("utf-8", "backslashreplace"))


def page_of(dataset: xr.Dataset) -> str:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("scsim.reporting.page"),
        autoescape=True,
        finalize=_visible,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters.update(
        amount=wording.amount, percent=wording.percent, level=wording.level, counted=wording.counted
    )
    templates.filters["with_options"] = _with_options
    templates.filters["sentence"] = lambda text: text[:1].upper() + text[1:]
    if is_stress_test(dataset):
        name, content = "stress", stress_page(dataset)
    else:
        name, content = (
            ("sweep", sweep_page(dataset)) if is_sweep(dataset) else ("run", run_page(dataset))
        )
    facts = {"version": __version__, "attributes": dataset.attrs}
    return templates.get_template(f"{name}.html").render(facts | content)


def _visible(value: object) -> object:
    """A browser would drop a control character without a word."""
    is_text = isinstance(value, str) and not hasattr(value, "__html__")
    return wording.printable(value) if is_text else value


def _with_options(remark: str) -> Markup:
    """A command-line option is set apart, so that no line ends between its dashes."""
    text = str(escape(wording.printable(remark)))
    return Markup(re.sub(r"(?<!\S)--[a-z-]+(?: [\w.]+=[\w.]*\w)?", r"<code>\g<0></code>", text))


def _kind_in(page: Path) -> str:
    """By the head that every release has given its pages."""
    with page.open("rb") as file:
        head = file.read(8192)
    if b'<meta name="generator" content="scsim ' not in head:
        return ""
    if b": Stress test</title>" in head:
        return f"the report of {STRESS_TEST}"
    is_of_sweep = re.search(rb": A sweep of [\d,]+ cases?</title>", head)
    return f"the report of {SWEEP if is_of_sweep else RESULT}"


def _not_a_page(path: Path) -> list[Fault]:
    if is_result_file(path):
        message = "a report would take the place of a result. Give another name, ending in .html."
    elif path.suffix.lower() not in (".html", ".htm") and (path.suffix or path.exists()):
        message = "a report is a web page. Give a name ending in .html; a browser prints it to PDF."
    else:
        return []
    return [Fault(str(path), message)]
