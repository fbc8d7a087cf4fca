"""Fixtures for any test that acts as a user does."""

import compileall
import json
import multiprocessing
import os
import tempfile
from dataclasses import dataclass
from pathlib import Path

import pytest

import apw78
from apw78.cli import main
from apw78.resources import bundled

# As on macOS and Windows, so that nothing comes to depend on `fork`.
multiprocessing.set_start_method("spawn", force=True)


def pytest_configure(config):
    if hasattr(config, "workerinput"):
        return
    # Tests start a hundred processes. Where Python writes no bytecode, each would compile anew.
    compileall.compile_dir(Path(apw78.__file__).parent, quiet=2)
    # They share a cache that starts empty, and leave the user's alone.
    cache = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
    config.add_cleanup(cache.cleanup)
    os.environ["XDG_CACHE_HOME"] = cache.name


def pytest_runtest_setup(item):
    if item.get_closest_marker("posix") and os.name != "posix":
        pytest.skip("needs POSIX")


@dataclass
class Ran:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda name: pytest.fail(f"{name} in JSON"))


@pytest.fixture
def command(capsys, monkeypatch):
    """Runs `apw78 WORDS...` in this process."""
    monkeypatch.setenv("APW78_TRACEBACK", "1")

    def run(*words):
        code = main([str(word) for word in words])
        return Ran(code, *capsys.readouterr())

    return run


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Writes a file in a scratch folder, which is the working one, and gives its name."""
    monkeypatch.chdir(tmp_path)

    def write_file(name, content):
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return name

    return write_file


@pytest.fixture(scope="session")
def models():
    return bundled("models")
