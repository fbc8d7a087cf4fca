import csv
import json
import os
import pty
import select
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from pytest import approx

from apw78.analysis.sweep.job import SweepJob

CAPPED = "param p >= -5; var x >= 0; minimize (x - p)^2; cap: x <= 2; floor: x >= p - 3"


def read_csv(text):
    return list(csv.DictReader(text.splitlines()))


def test_the_table_shows_changes_and_failures(command, write):
    ran = command("sweep", write("m.apw", CAPPED), "--vary", "p=-9,-1,1,3,9")
    heading, *rows = (" ".join(line.split()) for line in ran.out.splitlines())
    assert (ran.code, heading) == (1, "p objective x status")
    assert rows[0].startswith("-9 invalid m.apw:1:9: p is -9, but must be")
    assert rows[1:4] == ["-1 1 0 optimal +x.lower", "1 0 1 optimal -x.lower", "3 1 2 optimal +cap"]
    assert rows[4:] == [
        "9 infeasible cap and floor",
        "",
        "3 of 5 points are optimal.",
        "scope: global.",
    ]


def test_csv_json_and_files_agree(command, write):
    given = ("sweep", write("m.apw", CAPPED), "--vary", "p=1:4:4")
    as_csv = command(*given, "--csv", "--output", "rows.json")
    as_json = command(*given, "--json", "--output", "rows.csv", "--plot", "rows.svg")
    assert as_csv.code == as_json.code == 0 and Path("rows.csv").read_text("utf-8") == as_csv.out
    assert "active set changes" in Path("rows.svg").read_text("utf-8")
    for document in (as_json.json, json.loads(Path("rows.json").read_text("utf-8"))):
        assert document["complete"] and document["varied"] == ["p"]
        for point, row in zip(document["points"], read_csv(as_csv.out), strict=True):
            assert (point["parameters"]["p"], point["variables"]["x"]) == (
                int(row["p"]),
                float(row["x"]),
            )
    assert float(read_csv(as_csv.out)[-1]["cap.shadow_price"]) == approx(-4)


def test_headings_are_distinct_and_members_can_be_chosen(command, write):
    text = "param status; var objective {1..9}; minimize sum {i in 1..9} (objective[i] - status)^2"
    ran = command(
        "sweep", write("m.apw", text), "--vary", "status=1,2", "--csv", "--show", "objective[7]"
    )
    assert ran.out.startswith("point,status,sweep.status,objective,objective[7],active,")


def test_rows_are_in_the_file_before_the_sweep_ends(command, write, monkeypatch):
    step, on_disk = SweepJob.step, []

    def watched(job, ticket):
        on_disk.append(Path("rows.csv").read_text("utf-8"))
        if ticket.index == 3:
            raise KeyboardInterrupt
        return step(job, ticket)

    monkeypatch.setattr(SweepJob, "step", watched)
    given = ("--vary", "p=0:1:9", "--json", "--output", write("rows.csv", "earlier"))
    ran = command("sweep", write("m.apw", CAPPED), *given)
    assert on_disk[0] == "earlier" and [len(read_csv(text)) for text in on_disk[1:]] == [1, 2, 3]
    assert (ran.code, ran.json["complete"], len(ran.json["points"])) == (1, False, 3)
    assert "interrupted" in ran.err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--vary", "1:2:3"], "not of the form"),
        (["--vary", "p=1:x:3"], "--vary p=1:x:3: 'x' is not a number"),
        (["--vary", "p=1", "--vary", "p=2"], "varied twice"),
        (["--vary", "p=1", "--show", "y"], "no such variable"),
        (["--vary", "p=1", "--output", "rows.txt"], "must end in"),
        (["--vary", "p=1,inf", "--plot", "p.png"], "infinite"),
        (["--vary", "p=1", "--jobs", "0"], "jobs must be"),
    ],
)
def test_bad_input(command, write, words, cause):
    ran = command("sweep", write("m.apw", CAPPED), *words)
    assert (ran.code, ran.out) == (2, "") and cause in ran.err


@pytest.mark.posix
def test_ctrl_c_on_a_terminal_with_two_workers(write):
    ours, theirs = pty.openpty()
    words = ["sweep", write("m.apw", CAPPED), "--vary", "p=0:4:900000", "--jobs", "2"]
    process = subprocess.Popen(
        [sys.executable, "-m", "apw78", *words, "--output", "rows.csv"],
        stdout=theirs,
        stderr=theirs,
        env={**os.environ, "TERM": "xterm", "COLUMNS": "120"},
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    shown, pressed = b"", False
    try:
        while process.poll() is None or select.select([ours], [], [], 0)[0]:
            if select.select([ours], [], [], 0.1)[0]:
                shown += os.read(ours, 65536)
            if b"optimal" in shown and not pressed:
                os.killpg(process.pid, signal.SIGINT)  # as the terminal would
                pressed = True
    finally:
        process.kill()
        os.close(ours)
        os.close(theirs)
    points = [int(row["point"]) for row in read_csv(Path("rows.csv").read_text("utf-8"))]
    assert process.returncode == 1 and points == sorted(set(points))
    assert f"stopped after {len(points):,} of 900,000".encode() in shown
    assert b"Ctrl-C keeps" in shown and b"Traceback" not in shown
