"""The manual's links lead somewhere, and its first examples run."""

import re
from pathlib import Path

import pytest
import yaml
from click.testing import CliRunner

import scsim
from scsim.cli.main import commands
from scsim.model.columns import COLUMNS
from tests import generated

CHECKOUT = Path(__file__).parents[1]
PAGES = [CHECKOUT / "README.md", *sorted((CHECKOUT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_file_and_a_heading(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text(encoding="utf-8")):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_shows_what_a_run_prints_and_its_queries_work(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed = CliRunner().invoke(commands, ["run", "sanitiser", "--ray", "off"]).stdout
    assert blocks(PAGES[0], "text")[0] in printed
    names = {}
    exec(blocks(PAGES[0], "python")[0], names)
    names["ds"].close()


def test_the_python_example_runs_and_every_public_name_is_listed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page, names = CHECKOUT / "docs/commands.md", {}
    exec(blocks(page, "python")[0], names)
    assert names["worse"].joint_reliability < names["closer"].joint_reliability
    assert all(f"scsim.{name}" in page.read_text(encoding="utf-8") for name in scsim.__all__)


def test_the_problems_on_the_page_of_the_problem_file_load():
    page = CHECKOUT / "docs/problem-file.md"
    for block in blocks(page, "yaml"):
        assert scsim.load(yaml.safe_load(block)).warnings == ()


def test_the_manual_has_each_sections_columns_as_they_are_declared():
    page = generated.MANUAL.read_text(encoding="utf-8")
    for section in COLUMNS:
        assert generated.table_of(section) in page, "python -m tests.generated"
