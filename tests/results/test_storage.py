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
        (lambda file, result: scsim.save(result.assign_attrs(format_version=2), file), "Upgrade"),
        (lambda file, result: scsim.save(result.drop_vars("supply"), file), "lacks supply"),
    ],
)
def test_an_unusable_file_gets_its_own_message(result, file, spoil, words):
    spoil(file, result)
    with pytest.raises(scsim.InputError, match=words):
        scsim.open_result(file)
