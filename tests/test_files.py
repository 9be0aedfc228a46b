import errno
import os
import stat

import pytest

from scsim.errors import ScsimError
from scsim.files import remove, replacing, unwritable

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs links, modes and pipes")


@pytest.fixture
def earlier(tmp_path):
    path = tmp_path / "result.nc"
    path.write_text("earlier")
    return path


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def test_the_earlier_file_stands_until_the_new_one_is_whole(earlier):
    with replacing(earlier) as draft:
        draft.write_text("later")
        assert earlier.read_text() == "earlier"
    assert earlier.read_text() == "later"
    assert names(earlier.parent) == ["result.nc"]


@pytest.mark.parametrize(
    ("failure", "raised"),
    [
        (OSError(errno.ENOSPC, "No space left on device"), ScsimError),
        (KeyboardInterrupt(), KeyboardInterrupt),
    ],
)
def test_a_failure_leaves_the_earlier_file_and_no_draft(earlier, failure, raised):
    def write():
        with replacing(earlier) as draft:
            draft.write_text("lat")
            raise failure

    with pytest.raises(raised) as caught:
        write()
    assert ("result.nc" in str(caught.value)) == (raised is ScsimError)
    assert earlier.read_text() == "earlier"
    assert names(earlier.parent) == ["result.nc"]


@posix_only
def test_a_reader_a_link_and_the_permissions_all_survive(earlier):
    earlier.chmod(0o640)
    link = earlier.with_name("latest.nc")
    link.symlink_to(earlier)
    with earlier.open() as notebook:
        with replacing(link) as draft:
            draft.write_text("later")
        assert notebook.read() == "earlier"
    assert link.is_symlink()
    assert earlier.read_text() == "later"
    assert stat.S_IMODE(earlier.stat().st_mode) == 0o640


def test_the_longest_name_still_has_room_for_a_draft(tmp_path):
    path = tmp_path / ("é" * 127)
    with replacing(path) as draft:
        draft.write_text("whole")
    assert path.read_text() == "whole"


def test_remove_takes_the_drafts_of_that_file_alone(tmp_path):
    others = [".a.0123abcd.tmp", ".[ab].notes.tmp", "a"]
    for name in ("[ab]", ".[ab].0123abcd.tmp", *others):
        (tmp_path / name).touch()
    remove(tmp_path / "[ab]")
    remove(tmp_path / "[ab]")
    assert names(tmp_path) == sorted(others)


def test_a_good_path_passes_and_nothing_is_left(earlier):
    assert unwritable(earlier) == unwritable(earlier.with_name("new.nc")) == []
    assert names(earlier.parent) == ["result.nc"]


@posix_only
@pytest.mark.parametrize(
    ("name", "reason"),
    [
        (".", "is a folder"),
        ("missing/result.nc", "does not exist"),
        ("pipe", "not an ordinary file"),
        ("x" * 300, "nothing can be written"),
        ("null\0", "not a usable path"),
    ],
    ids=lambda text: repr(text[:12]),
)
def test_a_bad_path_is_named_with_the_reason(tmp_path, name, reason):
    os.mkfifo(tmp_path / "pipe")
    (fault,) = unwritable(tmp_path / name)
    assert fault.place == str(tmp_path / name)
    assert reason in fault.message
