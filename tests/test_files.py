"""tests/edge/test_updates.py cuts the power at each sync."""

import os

import pytest

from latido.files import make_folder, new_file, write_durably


def test_a_write_that_fails_leaves_the_old_file_and_no_draft(tmp_path):
    write_durably(path := tmp_path / "file", b"old")
    with pytest.raises(ZeroDivisionError), new_file(path) as file:
        file.write(b"new" * (1 // 0))
    assert [(one.name, one.read_bytes()) for one in tmp_path.iterdir()] == [("file", b"old")]


def test_a_file_is_synced_whole_before_it_is_named_and_then_its_folder(tmp_path, monkeypatch):
    path, synced = tmp_path / "a" / "b" / "file", []
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.append((os.fstat(descriptor), path.exists())))
    make_folder(path.parent)
    write_durably(path, b"secret", private=True)
    order = [(tmp_path, False), (tmp_path / "a", False), (path, False), (path.parent, True)]
    assert [(one.st_ino, named) for one, named in synced] == [(p.stat().st_ino, named) for p, named in order]
    assert (synced[2][0].st_size, synced[2][0].st_mode & 0o777) == (6, 0o600)
