import errno
import os
import stat

import pytest

from bnp.errors import InputError
from bnp.io.files import check_writable, write_atomic

posix = pytest.mark.skipif(os.name != "posix", reason="needs links, modes, pipes and devices")


def test_a_full_disk_keeps_the_old_file_and_leaves_nothing_else(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    write_atomic(tmp_path / "out.json", "old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match=r"out\.json: cannot write it: the disk is full"):
        write_atomic(tmp_path / "out.json", "new")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("out.json", "old")]


@pytest.mark.parametrize("attempt", [check_writable, lambda path: write_atomic(path, "text")])
@pytest.mark.parametrize(("name", "cause"), [("absent/out.json", "folder does not exist"), (".", "it is a folder")])
def test_unwritable_paths(tmp_path, attempt, name, cause):
    with pytest.raises(InputError, match=cause):
        attempt(tmp_path / name)


def test_checking_creates_nothing(tmp_path):
    check_writable(tmp_path / "out.json")
    assert list(tmp_path.iterdir()) == []


@posix
def test_a_symbolic_link_and_a_mode_survive(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link"
    real.touch(mode=0o600)
    link.symlink_to(real)
    write_atomic(link, "é")
    assert (link.is_symlink(), real.read_bytes(), stat.S_IMODE(real.stat().st_mode)) == (True, "é".encode(), 0o600)


@posix
def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    check_writable(pipe)
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write_atomic(pipe, "text")
        assert reader.read() == b"text"
    assert pipe.is_fifo()


@posix
def test_standard_output_redirected_to_a_file_is_appended_to(capfd):
    os.write(1, b"before ")
    write_atomic("/dev/stdout", "text")
    os.write(1, b" after")
    assert capfd.readouterr().out == "before text after"
