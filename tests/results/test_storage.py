import datetime
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import scsim


@pytest.fixture(scope="module")
def result():
    return scsim.run("paper-3x2x5x2x4", ray="off")


@pytest.fixture
def file(result, tmp_path):
    scsim.save(result, tmp_path / "result.nc")
    return tmp_path / "result.nc"


def test_plain_xarray_opens_a_result(result, file):
    with xr.open_dataset(file) as opened:
        assert opened.supplier_reliability.sel(supplier="S1").dims == ("period",)
        assert opened.expanded.dtype == bool
        assert opened.identical(result)


def test_saving_over_a_file_that_is_open_harms_neither(result, file):
    other = scsim.validate(result, seed=5)
    with xr.open_dataset(file) as notebook:
        scsim.save(other, file)
        assert notebook.realised_profit.equals(result.realised_profit)
    assert scsim.open_result(file).equals(other)


def test_a_crash_while_saving_leaves_the_earlier_file(result, file, monkeypatch):
    def crash(self, path, **options):
        path.write_bytes(b"half a file")
        raise KeyboardInterrupt

    monkeypatch.setattr(xr.Dataset, "to_netcdf", crash)
    with pytest.raises(KeyboardInterrupt):
        scsim.save(result, file)
    assert scsim.open_result(file).equals(result)
    assert list(file.parent.iterdir()) == [file]


def test_longer_labels_survive_a_second_save(file):
    renamed = xr.load_dataset(file).assign_coords(plant=["São Paulo, the long way round", "東京"])
    scsim.save(renamed, file)
    assert list(scsim.open_result(file).plant) == list(renamed.plant)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda file, result: file.write_bytes(file.read_bytes()[:5000]), "cut short"),
        (lambda file, result: file.write_bytes(b""), "cut short"),
        (lambda file, result: file.write_text("periods: 4"), "not a result file"),
        (lambda file, result: file.unlink(), "no such file"),
        (lambda file, result: scsim.save(result.assign_attrs(format_version=99), file), "Upgrade"),
        (lambda file, result: scsim.save(result.drop_vars("supply"), file), "lacks supply"),
    ],
)
def test_an_unusable_file_gets_its_own_message(result, file, spoil, words):
    spoil(file, result)
    with pytest.raises(scsim.InputError, match=words):
        scsim.open_result(file)


# The library's fault ends the process, so this runs in one of its own.
REOPEN = """
import xarray as xr
import scsim
from scsim.cli.main import commands

old = scsim.open_result("old.nc")
scsim.save(old.assign_attrs(owners=["Zoë", "Åsa"]), "new.nc")
old.to_netcdf("own.nc")
scsim.save(scsim.open_result("old-sweep.nc"), "sweep.nc")
held = [xr.open_dataset(f"{name}.nc") for name in ("old", "old-sweep", "new", "own", "sweep")]
for _ in range(3):
    for name in ("new.nc", "own.nc", "sweep.nc"):
        assert xr.load_dataset(name).sel(supplier="Plzeň").supplier.item() == "Plzeň"
    scsim.open_result("old-sweep.nc")
    assert scsim.open_result("old.nc").equals(old)
scsim.export("old.nc", "plan")
scsim.validate("old.nc", scenarios=5)
scsim.plots.profit("old.nc")
scsim.report("old.nc", "old.html")
commands(["show", "old.nc"], standalone_mode=False)
assert scsim.validate(held[0]).equals(scsim.validate(held[2]))
scsim.save(held[0], "old.nc")
print("survived")
"""


def test_a_file_that_is_held_open_can_be_read_again(tmp_path):
    released = Path(__file__).parents[1] / "releases" / "format-1"
    (tmp_path / "old.nc").write_bytes((released / "result.nc").read_bytes())
    (tmp_path / "old-sweep.nc").write_bytes((released / "sweep.nc").read_bytes())
    command, environment = [sys.executable, "-c", REOPEN], os.environ | {"MPLBACKEND": "agg"}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stdout.split()[-1:]) == (0, ["survived"]), done.stderr


def test_threads_may_save_and_open_at_once(result, tmp_path):
    def round_trip(number):
        scsim.save(result, tmp_path / f"{number}.nc")
        return scsim.open_result(tmp_path / f"{number}.nc").identical(result)

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(round_trip, range(4)))


@pytest.mark.filterwarnings("ignore:String dimension")
@pytest.mark.parametrize("read", [xr.load_dataset, scsim.open_result])
def test_names_come_back_whole_after_a_users_own_to_netcdf(file, read):
    plan = read(file)[["expanded", "status"]]
    other = plan.assign_coords(plant=["São Paulo, the long way round", "東京"])
    both = xr.concat([plan, other.assign(status="infeasible")], "plant", data_vars="all")
    both.to_netcdf(file.with_name("own.nc"))
    back = xr.load_dataset(file.with_name("own.nc"))
    assert back.plant.values.tolist() == ["P1", "P2", "São Paulo, the long way round", "東京"]
    assert back.status.values[-1] == "infeasible"


def test_a_users_own_attributes_and_variables_are_stored(result, file):
    own = {"who": "Zoë", "empty": "", "n": 3, "nan": np.nan, "list": [1, 2.5], "tags": ["a", "ß"]}
    scsim.save(result.assign(region=("plant", ["North", None])).assign_attrs(own), file)
    back = scsim.open_result(file)
    np.testing.assert_equal({name: back.attrs[name] for name in own}, own)
    assert back.region.values.tolist() == ["North", ""]


@pytest.mark.parametrize(
    "value",
    [None, True, {"a": 1}, datetime.date(2024, 1, 1), [1, "a"], [[1], [2]], 10**30, "a\0b", 1j],
)
def test_an_attribute_that_netcdf_cannot_hold_is_refused_by_name(result, file, value):
    before = file.read_bytes()
    mine = result.assign(planned=result.planned.assign_attrs(why=value)).assign_attrs(mine=value)
    with pytest.raises(scsim.InputError) as raised:
        scsim.save(mine, file)
    places = [fault.place for fault in raised.value.faults]
    assert places == ["result.attrs['mine']", "result['planned'].attrs['why']"]
    assert file.read_bytes() == before


@pytest.mark.parametrize(
    ("add", "words"),
    [
        (lambda result: result.assign_attrs({"a/b": 1}), "does not take this name"),
        (lambda result: result.assign_attrs({"_NCProperties": "x"}), "does not take this name"),
        (lambda result: result.assign({"cost/unit": 1}), "does not take this name"),
        (lambda result: result.assign(mine=("plant", [{}, {}])), "cannot store.*mine"),
        (lambda result: result.supply, "DataArray is no dataset"),
    ],
)
def test_what_else_netcdf_cannot_hold_is_not_blamed_on_the_disk(result, file, add, words):
    with pytest.raises(scsim.InputError, match=words):
        scsim.save(add(result), file)
    assert list(file.parent.iterdir()) == [file]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
@pytest.mark.parametrize(
    "name", ["a\\b", "[x]#mode=zarr", "Plzeň", os.fsdecode(b"\xff"), "é" * 125]
)
def test_any_file_name_will_do(result, tmp_path, name):
    path = tmp_path / name / f"{name}.nc"
    path.parent.mkdir()
    scsim.save(result, path)
    assert scsim.open_result(path).identical(result)
    assert list(tmp_path.rglob("*")) == [path.parent, path]


def test_an_account_with_an_accented_name_can_save_as_on_windows(result, tmp_path, monkeypatch):
    def only_ascii(dataset, path, **options):
        assert str(path).isascii()

    (home := tmp_path / "Jörg").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(home))
    monkeypatch.setattr(xr.Dataset, "to_netcdf", only_ascii)
    scsim.save(result, home / "result.nc")
    assert scsim.open_result(home / "result.nc").identical(result)
    assert xr.load_dataset(home / "result.nc").quantity.equals(result.quantity)
    with pytest.raises(scsim.InputError, match=r"cannot store.*mine"):
        scsim.save(result.assign(mine=("plant", [{}, {}])), home / "result.nc")


def test_a_locked_file_is_read_if_it_is_whole_and_is_not_called_damaged(result, file):
    fcntl = pytest.importorskip("fcntl")
    with file.open("rb+") as writer:
        fcntl.flock(writer, fcntl.LOCK_EX)
        assert scsim.open_result(file).identical(result)
        writer.truncate(5000)
        with pytest.raises(scsim.InputError, match="a program is writing this file"):
            scsim.open_result(file)


def test_a_file_that_cannot_be_replaced_is_not_blamed_on_the_disk(result, file, monkeypatch):
    def locked(self, target):  # as on Windows
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(scsim.ScsimError, match="Close any program") as raised:
        scsim.save(result, file)
    assert "disk" not in str(raised.value).removeprefix(str(file))
