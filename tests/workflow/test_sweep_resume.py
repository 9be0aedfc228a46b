"""A sweep that is stopped, however rudely, goes on to the same result."""

import signal
import subprocess
import sys
import time

import pytest

import scsim

PAPER = "paper-3x2x5x2x4"
QUICK = {"scenarios.validation": 50, "search.evaluations": 400}
PRICES = {"retailers.price": [30, 40, 50]}


def stopped_after(cases, checkpoint, axes=PRICES, overrides=QUICK):
    def interrupt(stage, done, note):
        if note.startswith(f"{cases} of"):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        scsim.sweep(
            scsim.load(PAPER, overrides), axes, ray="off", checkpoint=checkpoint, progress=interrupt
        )


def resumed(checkpoint, axes=PRICES, overrides=QUICK):
    problem = scsim.load(PAPER, overrides)
    return scsim.sweep(problem, axes, ray="off", checkpoint=checkpoint, resume=True)


@pytest.fixture(scope="module")
def undisturbed():
    return scsim.sweep(scsim.load(PAPER, QUICK), PRICES, ray="off")


@pytest.fixture(scope="module")
def long_sweep():
    return scsim.sweep(scsim.load(PAPER, QUICK), PRICES, repeats=8, ray="off")


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(("stop", "ray"), [("SIGKILL", "local"), ("SIGTERM", "off")])
def test_a_killed_sweep_resumes_to_the_same_result(stop, ray, tmp_path, long_sweep):
    output, checkpoint = tmp_path / "sweep.nc", tmp_path / "sweep.nc.checkpoint"
    sets = [f"--set={key}={value}" for key, value in QUICK.items()]
    words = ["sweep", PAPER, "--vary=retailers.price=30,40,50", "--repeats=8", "-o", output, *sets]
    with subprocess.Popen([sys.executable, "-m", "scsim.cli", *words, "--ray", ray]) as process:
        # Past the size of one case, so that at least one is whole.
        while process.poll() is None and not (
            checkpoint.exists() and checkpoint.stat().st_size > long_sweep.nbytes / 8
        ):
            time.sleep(0.005)
        process.send_signal(getattr(signal, stop))
    assert process.returncode == {"SIGKILL": -9, "SIGTERM": 130}[stop]
    assert not output.exists()

    problem = scsim.load(PAPER, QUICK)
    sweep = scsim.sweep(problem, PRICES, repeats=8, ray="off", checkpoint=checkpoint, resume=True)
    assert 0 < sweep.attrs["resumed_cases"] < 24
    assert sweep.equals(long_sweep)
    assert not checkpoint.exists()


@pytest.mark.parametrize(
    ("damage", "kept"),
    [
        (lambda saved: saved, 2),
        (lambda saved: saved[:-1], 1),
        (lambda saved: saved[:-9] + b"damaged!!", 1),
        (lambda saved: saved + bytes(100), 2),
        (lambda saved: saved[:20], 0),
    ],
)
def test_a_case_that_was_cut_short_runs_again(damage, kept, tmp_path, undisturbed):
    checkpoint = tmp_path / "checkpoint"
    stopped_after(2, checkpoint)
    checkpoint.write_bytes(damage(checkpoint.read_bytes()))
    sweep = resumed(checkpoint)
    assert sweep.attrs["resumed_cases"] == kept
    assert sweep.equals(undisturbed)


def test_with_nothing_to_resume_it_starts_afresh(tmp_path, undisturbed):
    assert resumed(tmp_path / "checkpoint").equals(undisturbed)


@pytest.mark.parametrize(
    "other",
    [
        {"axes": {"retailers.price": [30, 40, 51]}},
        {"overrides": QUICK | {"seed": 1}},
        {"overrides": QUICK | {"scenarios.validation": 51}},
    ],
)
def test_the_checkpoint_of_another_sweep_is_refused_and_kept(other, tmp_path):
    checkpoint = tmp_path / "checkpoint"
    stopped_after(1, checkpoint)
    saved = checkpoint.read_bytes()
    with pytest.raises(scsim.InputError, match="belongs to another problem"):
        resumed(checkpoint, **other)
    assert checkpoint.read_bytes() == saved


@pytest.mark.parametrize(
    ("content", "message"), [(b"notes\n", "damaged"), (b"scsim-sweep 2 abc\n", "newer scsim")]
)
def test_a_file_that_cannot_be_resumed_is_refused_and_kept(content, message, tmp_path):
    (tmp_path / "checkpoint").write_bytes(content)
    with pytest.raises(scsim.InputError, match=message):
        resumed(tmp_path / "checkpoint")
    assert (tmp_path / "checkpoint").read_bytes() == content
