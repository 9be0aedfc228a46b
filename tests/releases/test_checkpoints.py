"""The checkpoints of release 0.1.0 resume."""

import dataclasses
import json

import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner

import scsim
from scsim import checkpoint
from scsim.cli.main import commands
from scsim.model import settings
from scsim.search import evolution
from scsim.workflow import sweep
from scsim.workflow.resuming import fingerprints
from tests.releases.record_format_1 import AXES, STOPPED, bowl, stop_at

pytestmark = pytest.mark.usefixtures("released")


def resumed(name, overrides=None, **options):
    problem = scsim.load("problem.yaml", STOPPED[name][0] | (overrides or {}))
    return scsim.run(problem, ray="off", checkpoint=f"{name}.checkpoint", resume=True, **options)


def swept(problem="problem.yaml", axes=AXES, **options):
    return scsim.sweep(
        problem, axes, ray="off", checkpoint="sweep.checkpoint", resume=True, **options
    )


def said(result):
    return " ".join(json.loads(result.attrs["notes"]))


def rewrite(path, change):
    """As if that release had saved other arrays."""
    with np.load(path) as archive:
        arrays = {name: archive[name] for name in archive if name != "checksum"}
    arrays |= change(arrays)
    with path.open("wb") as file:
        np.savez(file, checksum=checkpoint._checksum(arrays), **arrays)


@pytest.fixture
def no_new_islands(monkeypatch):
    monkeypatch.setattr(evolution, "found", lambda *_: pytest.fail("the search started afresh"))


@pytest.mark.parametrize("name", STOPPED)
def test_a_run_goes_on_from_its_islands_and_says_what_is_not_promised(name, released, request):
    unbroken = scsim.run(scsim.load("problem.yaml", STOPPED[name][0]), ray="off")
    request.getfixturevalue("no_new_islands")
    result = resumed(name)
    assert "scsim 0.1.0" in said(result)
    assert "bit for bit" in said(result)
    assert result.status != "infeasible"
    assert result.objective_value == pytest.approx(unbroken.objective_value.item(), rel=0.01)
    assert result.evaluations.isel(epoch=-1).sum() == STOPPED[name][0]["search.evaluations"]
    assert not (released / f"{name}.checkpoint").exists()


def test_the_terminal_says_so_too(released):
    (released / "run.checkpoint").rename("out.nc.checkpoint")
    words = "run problem.yaml --set search.evaluations=4000 -o out.nc --resume --ray off"
    done = CliRunner().invoke(commands, words.split())
    assert done.exit_code == 0
    assert "bit for bit" in done.stderr
    assert "bit for bit" in " ".join(done.stdout.split())


@pytest.mark.usefixtures("no_new_islands")
def test_a_run_that_is_stopped_again_still_says_so(monkeypatch):
    monkeypatch.setattr(evolution, "SECONDS_BETWEEN_REPORTS", 0)
    with pytest.raises(KeyboardInterrupt):
        resumed("run", progress=stop_at("Searching", 0.7))
    assert "scsim 0.1.0" in said(resumed("run", {"scenarios.validation": 20}))


@pytest.mark.parametrize(
    "other",
    [{"seed": 1}, {"retailers.price": 31}, {"search.solver": "exact"}, {"reliability.lanes": 0.5}],
)
def test_the_checkpoint_of_another_problem_is_refused_and_kept(other, released):
    before = (released / "run.checkpoint").read_bytes()
    with pytest.raises(scsim.InputError, match="another problem"):
        resumed("run", other)
    assert (released / "run.checkpoint").read_bytes() == before


@pytest.mark.parametrize("array", ["population.genes", "population.levels", "founded"])
def test_islands_that_no_longer_fit_are_dropped_with_a_word(array, released):
    key = f"search/{array}"
    rewrite(released / "run.checkpoint", lambda old: {key: np.repeat(old[key], 2, axis=-1)})
    result = resumed("run", {"search.solver": "ede"})
    assert "'search' does not fit" in said(result)
    assert result.status == "optimal"


def test_scores_of_that_release_are_not_trusted(released):
    def flatter_a_poor_champion(old):
        levels = old["search/population.levels"].reshape(4, -1).copy()
        levels[:, 3] = -1e12
        champion = np.zeros_like(old["search/population.champion"])
        return {"search/population.levels": levels.ravel(), "search/population.champion": champion}

    rewrite(released / "run.checkpoint", flatter_a_poor_champion)
    assert resumed("run").status == "optimal"


def test_a_sweep_keeps_its_finished_cases_even_if_it_is_stopped_again(monkeypatch, released):
    solved, solve = [], sweep.solve
    monkeypatch.setattr(sweep, "solve", lambda *a, **k: solved.append(1) or solve(*a, **k))
    with pytest.raises(KeyboardInterrupt):
        swept(progress=stop_at("Sweeping", 0.6))
    result = swept()
    assert (result.attrs["resumed_cases"], len(solved)) == (4, 3)
    assert "bit for bit" in said(result)
    stored = xr.load_dataset("sweep.nc")
    for name in ("planned_profit", "realised_profit", "supply", "supplier_reliability"):
        np.testing.assert_allclose(result[name], stored[name], 1e-9, 1e-9)
    assert not (released / "sweep.checkpoint").exists()


def test_a_sweep_resumes_whatever_is_warned_of(monkeypatch):
    def warned(*arguments):
        design = designed(*arguments)
        cases = [dataclasses.replace(case, warnings=("New.",)) for case in design.cases]
        return dataclasses.replace(design, cases=cases)

    designed = sweep.designed
    monkeypatch.setattr(sweep, "designed", warned)
    assert swept().attrs["resumed_cases"] == 3


@pytest.mark.parametrize(
    "other",
    [{"axes": AXES | {"retailers.price": [30, 41]}}, {"repeats": 2}, {"problem": "history.yaml"}],
)
def test_the_checkpoint_of_another_sweep_is_refused(other):
    with pytest.raises(scsim.InputError, match="another problem"):
        swept(**other)


@pytest.mark.usefixtures("no_new_islands")
def test_minimize_goes_on_from_its_islands_and_warns():
    options = {"evaluations": 8000, "ray": "off", "checkpoint": "minimize.checkpoint"}
    with pytest.raises(scsim.InputError, match="another problem"):
        scsim.minimize(bowl, [-5, -5], [5, 6], **options, resume=True)
    with pytest.warns(UserWarning, match="bit for bit"):
        best = scsim.minimize(bowl, [-5, -5], [5, 5], **options, resume=True)
    assert "bit for bit" in said(best.history)
    assert best.evaluations == 8000
    np.testing.assert_allclose(best.x, [1, 0], atol=1e-3)


def test_a_setting_that_is_added_later_counts_only_once_it_is_set():
    class Patient(settings.Search):
        patience: int = 3

    class Later(settings.Settings):
        search: Patient = Patient()
        colour: settings.Rules = settings.Rules()

    problem = scsim.load("problem.yaml", {"search.islands": 2})
    given = problem.settings.model_dump()
    impatient = given | {"search": given["search"] | {"patience": 1}}
    same, other = (dataclasses.replace(problem, settings=Later(**g)) for g in (given, impatient))
    assert fingerprints.of_run(problem) == fingerprints.of_run(same) != fingerprints.of_run(other)
