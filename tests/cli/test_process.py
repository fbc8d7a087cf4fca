"""What only a real process shows: imports, signals, pipes and terminals."""

import os
import select
import signal
import subprocess
import sys

import pytest

APW78 = [sys.executable, "-m", "apw78"]
# The real command, with a pause in each iteration so that the solve is long on any machine.
SLOWED = """
import sys, time
from apw78.core import settings
from apw78.cli import main

real = settings.iteration_listener
settings.iteration_listener = lambda show, maximize: real(
    lambda iteration: (time.sleep(0.3), show(iteration)), maximize
)
sys.exit(main())
"""


def imported_by(*words):
    command = [sys.executable, "-X", "importtime", "-m", "apw78", *words]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    return {line.rpartition("|")[2].strip().partition(".")[0] for line in log.splitlines()}


def test_help_loads_no_library():
    assert not imported_by("solve", "--help") & {"numpy", "sympy", "scipy", "lark", "rich"}


def test_a_small_solve_loads_only_what_it_needs(models):
    imported_by("solve", models / "guide.apw")  # fills the cache
    loaded = imported_by("solve", models / "guide.apw")
    assert "numpy" in loaded
    assert not loaded & {"scipy", "matplotlib", "openpyxl", "pandas", "rich", "sympy", "lark"}


def test_a_closed_pipe_is_silent():
    reading, writing = os.pipe()
    os.close(reading)
    ran = subprocess.run([*APW78, "examples"], stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (ran.returncode, ran.stderr) == (141, b"")


@pytest.mark.posix
def test_closed_output_leaves_the_exit_status():
    assert subprocess.run([*APW78, "examples"], preexec_fn=lambda: os.close(1)).returncode == 0


def test_a_pipe_gets_every_letter_whatever_the_code_page(write):
    model = write("m.apw", "param α := 1; var β; minimize (β - α)^2")
    command = [*APW78, "sweep", model, "--vary", "α=1,2", "--csv"]
    ran = subprocess.run(
        command, capture_output=True, env={**os.environ, "PYTHONIOENCODING": "cp1252"}
    )
    assert ran.stdout.decode().startswith("point,α,status,objective,β,")


def test_a_terminal_shows_progress_and_ctrl_c_keeps_the_point(write):
    text = "set S := {'red'}; var x {S} := 9; minimize (x['red'] - 1)^8"
    ours, theirs = pytest.importorskip("pty").openpty()
    process = subprocess.Popen(
        [sys.executable, "-c", SLOWED, "solve", write("valley.apw", text)],
        stdout=theirs,
        stderr=theirs,
        env={**os.environ, "TERM": "xterm", "COLUMNS": "120"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    try:
        read_until(ours, b"Ctrl-C")
        process.send_signal(signal.SIGINT)
        shown = read_until(ours, b"evaluations")
        assert process.wait(30) == 1
    finally:
        process.kill()
        os.close(ours)
        os.close(theirs)
    assert b"interrupted: " in shown and b"x[red]" in shown and b"Traceback" not in shown


def read_until(terminal, marker):
    shown = b""
    while marker not in shown:
        if not select.select([terminal], [], [], 60)[0]:
            pytest.fail(f"the terminal shows only {shown!r}")
        shown += os.read(terminal, 4096)
    return shown
