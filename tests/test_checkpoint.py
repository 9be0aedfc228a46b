import os
import signal
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import scsim
from scsim import checkpoint as module
from scsim.checkpoint import Checkpoint
from scsim.errors import InputError, ScsimError
from scsim.workflow.interrupts import saved_if_stopped

STATE = {"genes": np.array([[0.1, -0.0], [np.nan, np.inf]]), "stream": np.array([2**64 - 1], "u8")}


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "result.nc.checkpoint"
    checkpoint = Checkpoint(path, "mine")
    checkpoint.record("search", lambda: STATE)
    checkpoint.save()
    return path


def bits(arrays):
    return {name: (array.dtype, array.shape, array.tobytes()) for name, array in arrays.items()}


def restored(path, stage="search"):
    return Checkpoint(path, "mine", resume=True).restored(stage)


def refusal(path, fingerprint="mine"):
    before = path.read_bytes()
    with pytest.raises(InputError) as raised:
        Checkpoint(path, fingerprint, resume=True)
    assert path.read_bytes() == before
    assert str(path) in str(raised.value)
    return str(raised.value)


def test_every_bit_comes_back_and_only_on_request(path):
    assert bits(restored(path)) == bits(STATE)
    assert restored(path, "refinement") is None
    assert restored(path.with_name("absent")) is None
    assert Checkpoint(path, "mine").restored("search") is None


def test_a_later_stage_keeps_the_earlier_one(path):
    resumed = Checkpoint(path, "mine", resume=True)
    resumed.record("refinement", lambda: {"step": np.array(3)})
    resumed.save()
    assert bits(restored(path)) == bits(STATE)
    assert restored(path, "refinement") == {"step": 3}


def test_it_saves_every_ten_seconds(tmp_path, monkeypatch):
    clock, saved_at = SimpleNamespace(now=0), []
    monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: clock.now))
    checkpoint = Checkpoint(tmp_path / "checkpoint")
    for clock.now in range(35):
        checkpoint.record("search", lambda: saved_at.append(clock.now) or STATE)
    assert saved_at == [10, 20, 30]


def test_another_problem_or_a_newer_format_is_refused(path, monkeypatch):
    assert "another problem" in refusal(path, "theirs")
    monkeypatch.setattr(scsim, "__version__", "99.0")
    assert "another problem" in refusal(path, "theirs")
    monkeypatch.setattr(module, "FORMAT_VERSION", 0)
    assert "Upgrade" in refusal(path)


def test_another_versions_stage_is_carried_over_once_however_often_it_is_saved(path, monkeypatch):
    def halved(arrays):
        return {"genes": arrays["genes"] / 2}

    assert Checkpoint(path, "mine", resume=True).notes == ()
    writer = scsim.__version__
    monkeypatch.setattr(scsim, "__version__", "99.0")
    for asks in (False, True, True):
        resumed = Checkpoint(path, "mine", resume=True)
        if asks:
            assert resumed.restored("search", halved)["genes"][0, 0] == 0.05
        (note,) = resumed.notes
        assert f"scsim {writer}" in note
        assert "bit for bit" in note
        resumed.record("refinement", lambda: {"step": np.array(3)})
        resumed.save()


@pytest.mark.parametrize("carry", [(), (lambda arrays: {"x": arrays["renamed"]},)])
def test_another_versions_stage_that_does_not_fit_is_dropped_with_a_word(path, monkeypatch, carry):
    monkeypatch.setattr(scsim, "__version__", "99.0")
    resumed = Checkpoint(path, "mine", resume=True)
    assert resumed.restored("search", *carry) is None
    assert "'search' does not fit" in resumed.notes[1]


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=300)
@given(place=st.floats(0, 1, exclude_max=True), flip=st.integers(0, 255))
def test_damage_is_refused_unless_it_is_harmless(path, place, flip):
    """A flip of 0 stands for a file that is cut short."""
    content = bytearray(path.read_bytes())
    index = int(place * len(content))
    content[index] ^= flip
    damaged = path.with_name("damaged")
    damaged.write_bytes(content if flip else content[:index])
    try:
        arrays = restored(damaged)
    except InputError:
        assert "damaged" in refusal(damaged)
    else:
        assert bits(arrays) == bits(STATE)


def test_a_pickle_is_neither_written_nor_read(path, tmp_path):
    class Trap:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "sprung"),)

    checkpoint = Checkpoint(path, "mine")
    checkpoint.record("search", lambda: {"genes": np.array([Trap()])})
    with pytest.raises(ValueError, match="allow_pickle"):
        checkpoint.save()
    with path.open("wb") as file:
        np.savez(file, format_version=1, genes=np.array([Trap()]))
    assert "damaged" in refusal(path)
    assert not (tmp_path / "sprung").exists()


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_saves_and_a_second_one_does_not_spoil_that(tmp_path, stop):
    def pack():
        signal.raise_signal(stop)
        return STATE

    checkpoint = Checkpoint(tmp_path / "checkpoint", "mine")
    checkpoint.record("search", pack)
    inherited = signal.signal(
        signal.SIGINT, signal.default_int_handler
    )  # a background job has none
    try:
        with pytest.raises(KeyboardInterrupt), saved_if_stopped(checkpoint):
            signal.raise_signal(stop)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
        assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    finally:
        signal.signal(signal.SIGINT, inherited)
    assert bits(restored(checkpoint.path)) == bits(STATE)


def test_a_checkpoint_that_cannot_be_saved_does_not_hide_the_first_failure(tmp_path):
    checkpoint = Checkpoint(tmp_path / "gone" / "checkpoint")
    checkpoint.record("search", lambda: STATE)
    with pytest.raises(ScsimError, match="the first"), saved_if_stopped(checkpoint):
        raise ScsimError("the first")
