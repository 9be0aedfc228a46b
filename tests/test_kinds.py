"""No command or function replaces a file of another kind."""

import itertools
import shutil
from pathlib import Path

import openpyxl
import pytest

import scsim
from tests.cli.test_run import command
from tests.networks import chain_document

STORED = Path(__file__).parent / "releases/format-2"
DATASETS = {"run": "fixed.nc", "sweep": "sweep.nc", "stress": "stress.nc"}
PAIRS = list(itertools.permutations(DATASETS, 2))


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def datasets():
    return {kind: scsim.open_result(STORED / name) for kind, name in DATASETS.items()}


def contents():
    return {file: file.read_bytes() for file in Path().rglob("*") if file.is_file()}


def refused(write, *arguments, **options):
    before = contents()
    with pytest.raises(scsim.InputError, match="would be lost"):
        write(*arguments, **options)
    assert contents() == before


@pytest.mark.parametrize(("work", "there"), [*PAIRS, ("validate", "stress"), ("validate", "sweep")])
def test_a_command_refuses_before_any_work(work, there):
    name = {"run": "result.nc", "validate": "out.nc"}.get(work, f"{work}.nc")  # the default
    shutil.copyfile(STORED / DATASETS[there], name)
    words = {
        "validate": [str(STORED / "fixed.nc"), "-o", name],
        "sweep": ["sanitiser", "--vary", "seed=1,2"],
    }
    before, ended = contents(), command(work, *words.get(work, ["sanitiser"]))
    assert (ended.exit_code, contents()) == (2, before)
    assert ended.stderr.startswith(f"Error: {name}: this file is a")


@pytest.mark.parametrize("there", DATASETS)
@pytest.mark.parametrize(
    ("write", "name"),
    [("save", "a.nc"), ("export", "a.xlsx"), ("export", "a"), ("report", "a.html")],
)
def test_a_function_replaces_its_own_kind_alone(datasets, write, name, there):
    write = getattr(scsim, write)
    write(datasets[there], name)
    for other in datasets.keys() - {there}:
        refused(write, datasets[other], name)
    write(datasets[there], name)


@pytest.mark.parametrize(
    ("write", "name"), [("save", "a.nc"), ("save", "a"), ("export", "a.xlsx"), ("report", "a.html")]
)
def test_a_users_own_file_is_kept(datasets, write, name):
    Path(name).write_text("<html>mine</html>")
    refused(getattr(scsim, write), datasets["run"], name)


def test_a_users_own_dataset_is_kept_and_a_damaged_result_is_not(datasets):
    datasets["run"][["quantity"]].to_netcdf("mine.nc")
    refused(scsim.save, datasets["run"], "mine.nc")
    Path("cut.nc").write_bytes((STORED / "fixed.nc").read_bytes()[:999])
    scsim.save(datasets["run"], "cut.nc")
    assert scsim.open_result("cut.nc").equals(datasets["run"])


def test_a_users_workbook_is_kept_though_its_sheet_is_named_orders():
    book = openpyxl.Workbook()
    book.active.title = "orders"
    book.save("orders.xlsx")
    before, ended = contents(), command("orders", "none.nc", "--period", "1", "-o", "orders.xlsx")
    assert (ended.exit_code, contents()) == (2, before)
    assert "would be lost" in ended.stderr


def start(work, **options):
    axes = [{"seed": [0, 1]}] * (work == "sweep")
    return getattr(scsim, work)(chain_document(), *axes, ray="off", checkpoint="saved", **options)


@pytest.mark.parametrize(
    ("work", "there"),
    [
        *((work, "fixed.nc") for work in DATASETS),
        *(("run", "sweep.checkpoint"), ("stress", "sweep.checkpoint")),
        *(("sweep", "fixed.checkpoint"), ("stress", "fixed.checkpoint")),
    ],
)
def test_a_checkpoint_takes_the_place_of_no_other_file(work, there):
    shutil.copyfile(STORED / there, "saved")
    refused(start, work)


def test_a_stress_tests_checkpoint_gives_way_only_to_a_stress_test():
    def stop(stage, share, _note):
        if stage == "Stress testing" and share:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        start("stress", progress=stop)
    refused(start, "run")
    start("stress")
    assert not contents()
