"""Whatever happens to the cache's files, an entry is right."""

import errno
import random
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from apw78 import cache

DATA = {"steps": [["exp", 1], 2.5, ["*", 0, 2]]}


class Entry:
    def __init__(self):
        self.made = 0

    def make(self):
        self.made += 1
        return DATA

    def get(self, key="key", makers=("apw78/version.py",)):
        return cache.remembered("kind", key, makers, self.make, dict)


@pytest.fixture
def entry(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    return Entry()


def files(folder):
    return [path for path in folder.rglob("*") if path.is_file()]


def test_an_entry_is_made_once_for_each_key_and_maker(entry):
    for _ in range(2):
        assert entry.get() == entry.get("other") == entry.get(makers=("sympy/release.py",)) == DATA
    assert entry.made == 3


def test_a_damaged_entry_is_made_again_and_mended(entry, tmp_path):
    entry.get()
    [path] = files(tmp_path)
    whole, draw = path.read_bytes(), random.Random(0)
    for place in range(len(whole)):
        flipped = bytes([whole[place] ^ 1 << draw.randrange(8)])
        for damaged in whole[:place], whole[:place] + flipped + whole[place + 1 :]:
            path.write_bytes(damaged)
            assert entry.get() == DATA
            assert path.read_bytes() == whole


def test_an_entry_under_the_name_of_another_is_not_used(entry, tmp_path):
    entry.get()
    entry.get("other")
    one, other = files(tmp_path)
    other.write_bytes(one.read_bytes())
    assert (entry.get(), entry.get("other"), entry.made) == (DATA, DATA, 3)


def test_a_file_in_place_of_the_folder(entry, tmp_path):
    (tmp_path / "apw78").write_text("mine")
    assert entry.get() == DATA
    assert (tmp_path / "apw78").read_text() == "mine"


def test_a_folder_in_place_of_the_file(entry, tmp_path):
    entry.get()
    [path] = files(tmp_path)
    path.unlink()
    path.mkdir()
    assert (entry.get(), files(tmp_path)) == (DATA, [])


@pytest.mark.parametrize("number", [errno.ENOSPC, errno.EACCES, errno.EROFS])
def test_a_write_that_fails_leaves_nothing(entry, tmp_path, monkeypatch, number):
    def fail(path, contents):
        path.write_text("half")
        raise OSError(number, "")

    monkeypatch.setattr(Path, "write_bytes", fail)
    assert (entry.get(), files(tmp_path)) == (DATA, [])


@pytest.mark.parametrize("maker", ["apw78/absent.py", "absent/version.py"])
def test_nothing_is_kept_if_its_maker_cannot_be_told(entry, tmp_path, maker):
    assert (entry.get(makers=(maker,)), files(tmp_path)) == (DATA, [])


def test_a_relative_folder_is_passed_over(entry, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", "relative")
    monkeypatch.setenv("LOCALAPPDATA", str(tmp_path / "absolute"))
    entry.get()
    assert [path.name for path in tmp_path.iterdir()] == ["absolute"]


def test_writers_at_the_same_time(entry, tmp_path):
    with ThreadPoolExecutor(4) as threads:
        found = list(threads.map(entry.get, [str(k // 4) for k in range(80)]))
    assert (found, len(files(tmp_path))) == ([DATA] * 80, 20)
