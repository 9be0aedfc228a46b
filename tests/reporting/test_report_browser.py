"""The report in headless Chromium, which is given no way to reach a network."""

import shutil
from pathlib import Path

import pytest

from tests.results import samples

playwright = pytest.importorskip("playwright.sync_api")

OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--no-pings",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]
VIEWS = [("screen", 1280), ("screen", 710), ("screen", 360), ("print", 673)]  # A4, less margins

# Whatever is cut off, split, overlaps, or is too small to read.
FLAWS = """() => {
  const flaws = [], width = document.documentElement.clientWidth;
  const flaw = (what, node) => flaws.push(`${what}: ${node.textContent.slice(0, 60)}`);
  const shown = nodes => [...nodes].filter(node => node.getClientRects().length);
  document.querySelectorAll("details").forEach(details => details.open = true);
  for (const node of shown(document.querySelectorAll("html, body *:not(svg *)"))) {
    const box = node.getBoundingClientRect();
    if (box.left < -1 || box.right > width + 1) flaw("off the page", node);
    if (node.clientWidth && node.scrollWidth > node.clientWidth + 1) flaw("overflows", node);
  }
  for (const cell of shown(document.querySelectorAll("tr:nth-child(-n+12) td, thead th + th"))) {
    for (const word of cell.textContent.matchAll(/[\\w.,%]+/g)) {
      const range = document.createRange();
      range.setStart(cell.firstChild, word.index);
      range.setEnd(cell.firstChild, word.index + word[0].length);
      if (range.getClientRects().length > 1) flaw("split", cell);
    }
  }
  for (const svg of shown(document.querySelectorAll("svg"))) {
    const frame = svg.getBoundingClientRect(), seen = [];
    for (const text of svg.querySelectorAll("text")) {
      const box = text.getBoundingClientRect();
      if (box.left < frame.left - 1 || box.right > frame.right + 1
          || box.top < frame.top - 1 || box.bottom > frame.bottom + 1) flaw("cut off", text);
      const size = parseFloat(getComputedStyle(text).fontSize);
      if (size * frame.width / svg.viewBox.baseVal.width < 10) flaw("too small", text);
      if (seen.some(other => box.left < other.right - 1 && other.left < box.right - 1
          && box.top < other.bottom - 2 && other.top < box.bottom - 2)) flaw("overlaps", text);
      seen.push(box);
    }
  }
  return flaws;
}"""


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        paths = [driver.chromium.executable_path]
        paths += map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
        found = next((path for path in paths if path and Path(path).exists()), None)
        if found is None:
            pytest.skip("no Chromium is installed")
        with driver.chromium.launch(executable_path=found, args=OFFLINE) as launched:
            yield launched


@pytest.fixture
def tab(browser):
    with browser.new_context(offline=True) as context:
        yield context.new_page()


@pytest.mark.parametrize(
    "sample",
    [samples.sanitiser, samples.odd, samples.two_hundred_sites, samples.promised, samples.sweep],
)
def test_the_page_asks_for_nothing_and_fits(tab, tmp_path, sample):
    file, requests, errors = tmp_path / "report.html", [], []
    file.write_text(samples.page(sample), "utf-8")
    tab.on("request", lambda request: requests.append(request.url))
    for event in ("console", "pageerror", "dialog"):
        tab.on(event, lambda happening: errors.append(happening))
    tab.goto(file.as_uri())
    for media, width in VIEWS:
        tab.emulate_media(media=media)
        tab.set_viewport_size({"width": width, "height": 900})
        assert tab.locator("svg:visible").count() == tab.locator("figure").count() >= 3
        assert tab.evaluate(FLAWS) == [], (media, width)
    assert requests == [file.as_uri()]
    assert errors == []


def test_names_appear_as_typed(tab):
    tab.set_content(samples.page(samples.odd))
    assert tab.locator("h1").inner_text() == "<b>odd</b> $names$"
    for place in ("#network tbody th", "#network .wide text", "#promises .wide text"):
        texts = tab.locator(place).all_text_contents()
        for name in samples.ODD_NAMES:
            assert any(text.startswith(name) for text in texts), (place, name)


def test_the_check_notices_text_that_is_cut_off(tab):
    tab.set_content(
        '<p style="width: 2000px">wide</p><svg viewBox="0 0 50 50" width="50">'
        '<text x="30" y="20">a long label</text></svg>'
        '<table style="overflow-wrap: anywhere; width: 20px"><tr><td>1,234,567</table>'
    )
    flaws = {"off the page: wide", "cut off: a long label", "split: 1,234,567"}
    assert flaws <= set(tab.evaluate(FLAWS))
