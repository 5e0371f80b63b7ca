import errno
import os
import stat
from pathlib import Path

import pytest

from lprestore import InputError
from lprestore.files.output import atomic_path, check_distinct, check_writable, write_text


@pytest.mark.parametrize(
    ("mishap", "raised"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "No space"), InputError)],
)
def test_a_mishap_leaves_the_older_file_and_nothing_else(tmp_path, mishap, raised):
    def write():
        with atomic_path(tmp_path / "a.txt") as temporary:
            temporary.write_text("half")
            raise mishap

    (tmp_path / "a.txt").write_text("older")
    with pytest.raises(raised):
        write()
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a.txt", "older")]


@pytest.mark.parametrize("has_links", [True, False])
def test_a_name_that_was_free_is_taken_only_if_it_still_is(tmp_path, monkeypatch, has_links):
    def refuse(*_):
        raise OSError(errno.EPERM, "no links on this disk")

    if not has_links:
        monkeypatch.setattr(Path, "hardlink_to", refuse)
    for name in "free", "taken":
        check_writable(tmp_path / name, overwrite=False)
    (tmp_path / "taken").write_text("theirs")
    write_text(tmp_path / "free", "ours")
    with pytest.raises(InputError, match="meanwhile"):
        write_text(tmp_path / "taken", "ours")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"free": "ours", "taken": "theirs"}


def test_missing_folders_are_made_with_the_file_and_not_before(tmp_path):
    check_writable(path := tmp_path / "a" / "b" / ("c" * 250), overwrite=False)
    assert not list(tmp_path.iterdir())
    write_text(path, "é")
    assert path.read_bytes() == "é".encode()


def test_what_stands_in_the_way_is_found_before_the_work(tmp_path):
    (tmp_path / "file").touch()
    check_writable(tmp_path / "file", overwrite=True)
    for name, cause in (
        ("file", "--overwrite"),
        ("", "is a folder"),
        ("file/a", "cannot be written"),
        ("a" * 300, "cannot be written"),
    ):
        with pytest.raises(InputError, match=cause):
            check_writable(tmp_path / name, overwrite=False)


def test_a_replaced_file_keeps_its_link_and_permissions(tmp_path):
    (tmp_path / "real").touch(0o640)
    (tmp_path / "link").symlink_to("real")
    write_text(tmp_path / "link", "new")
    assert (tmp_path / "real").read_text() == "new"
    assert stat.S_IMODE((tmp_path / "real").stat().st_mode) == 0o640


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with os.fdopen(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        check_writable(pipe, overwrite=False)
        write_text(pipe, "through")
        assert reader.read() == "through"
    assert pipe.is_fifo()


def test_one_file_under_two_names_is_noticed(tmp_path):
    (tmp_path / "in").touch()
    (tmp_path / "soft").symlink_to("in")
    (tmp_path / "hard").hardlink_to(tmp_path / "in")
    for name in ("in", "soft", "hard"):
        with pytest.raises(InputError, match="would replace the input"):
            check_distinct([tmp_path / name], [tmp_path / "in"])
    with pytest.raises(InputError, match="would replace the output"):
        check_distinct([tmp_path / "new", None, tmp_path / "a" / ".." / "new"])
