"""Crashes, full disks, read-only folders and rival writers.

Afterwards the trial verifies, what was acknowledged is there, and a step is whole or absent.
`make faults` sets KILLS=200.
"""

import json
import os
import random
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import pytest

from monitor import Trial, lock
from monitor.trial.access.session import sign_in
from tests.support import CGD_DATA, CGD_SPEC, run, write_spec

PASSWORD = "correct horse battery"
posix = pytest.mark.skipif(os.name != "posix", reason="the fault is staged with POSIX calls")

# Imports come first, so that the faults fall in the work and not in the start-up.
CHILD = """
import os, sys
import monitor.audit.keys, monitor.reports.results, monitor.rules.spending
import monitor.trial.access.session
from monitor.cli import main
print("ready", flush=True)
{before}
main(sys.argv[1:])
"""


def start(*words, before=""):
    child = subprocess.Popen(
        [sys.executable, "-uc", CHILD.format(before=before), *map(str, words), "--json"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        bufsize=0,
    )
    child.stdin.write(f"{PASSWORD}\n".encode())
    assert child.stdout.readline().strip() == b"ready"
    return child


def finish(child):
    """The receipt, if the command got as far as printing one; and what it said on stderr."""
    out, err = child.communicate(timeout=300)
    assert b"Traceback" not in err
    return json.loads(out)["receipt"] if out.strip().endswith(b"\n}") else None, err.decode()


@pytest.fixture(scope="module")
def base(tmp_path_factory):
    path = tmp_path_factory.mktemp("base") / "base.trial"
    lock(CGD_SPEC, path)
    run("user", "add", path, "chair", "--role", "board", stdin=PASSWORD)
    return path


def command(step, base, folder):
    """The words of a step, the trial that it works on, and the entries there before it."""
    folder.mkdir(exist_ok=True)
    path = folder / "t.trial"
    if step == "lock":
        return ("lock", CGD_SPEC, path), path, 0
    shutil.copy(base, path)
    rest = {
        "look": (CGD_DATA, "--cutoff", "1989-07-15"),
        "decide": ("pause", "--reason", "Minutes"),
        "sign": (1, "--user", "chair", "--meaning", "approval"),
    }
    return (step, path, *rest[step]), path, 2


def entries_in(path, receipt):
    if not path.exists():
        assert receipt is None
        return 0
    result = Trial(path).verify(receipt)
    assert result.problem is None
    return result.entries


@pytest.mark.parametrize("step", ["lock", "look", "decide", "sign"])
def test_a_killed_step_is_whole_or_absent(step, base, tmp_path):
    rng = random.Random(step)
    child = start(*command(step, base, tmp_path / "timed")[0])
    began = time.perf_counter()
    child.stdout.read(1)
    duration = time.perf_counter() - began
    child.communicate()
    ends = []
    for attempt in range(int(os.environ.get("KILLS", "16")) // 4):
        words, path, before = command(step, base, tmp_path / str(attempt))
        child = start(*words)
        if attempt % 2:
            time.sleep(rng.uniform(0, 1.2 * duration))
        else:  # in the few milliseconds of the write, which a uniform moment would rarely hit
            while child.poll() is None and not any(path.parent.glob("*-journal")):
                pass
            time.sleep(rng.expovariate(500))
        child.kill()
        receipt, _ = finish(child)
        torn = any(path.parent.glob("*-journal"))
        after = entries_in(path, receipt)
        assert after in (before, before + 1)
        ends.append("mid-write" if torn else "whole" if after > before else "absent")
        if after == before:
            assert run(*words, stdin=PASSWORD).status == 0
    print(step, {end: ends.count(end) for end in set(ends)})


@posix
@pytest.mark.parametrize(
    ("step", "room"), [("lock", 4096), ("look", 1024), ("look", 24576), ("decide", 4096)]
)
def test_a_full_disk_is_named_and_loses_nothing(step, room, base, tmp_path):
    words, path, before = command(step, base, tmp_path)
    limit = f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({room}, {room}))"
    child = start(*words, before=limit)
    receipt, said = finish(child)
    assert (child.returncode, receipt) == (2, None)
    assert "full" in said
    assert entries_in(path, None) == before
    assert run(*words).status == 0


@posix
def test_a_read_only_folder_is_named_and_left_as_it_was(base, tmp_path):
    with tempfile.TemporaryDirectory() as name:
        words, path, _ = command("decide", base, Path(name))
        path.chmod(0o666)
        Path(name).chmod(0o555)
        # Permissions do not bind root. Rehearse on a copy, which loads every module that the
        # step needs, and then become another user.
        as_a_user = f"""
import contextlib
with contextlib.suppress(SystemExit), contextlib.redirect_stdout(None):
    main(["decide", {str(shutil.copy(base, tmp_path))!r}, *sys.argv[3:]])
if os.geteuid() == 0: os.seteuid(65534)"""
        child = start(*words, before=as_a_user)
        _, said = finish(child)
        Path(name).chmod(0o700)
        assert (child.returncode, "read-only" in said) == (2, True)
        assert path.read_bytes() == base.read_bytes()


def test_eight_writers_and_a_reader_keep_one_chain(tmp_path):
    path = tmp_path / "t.trial"
    lock(write_spec(tmp_path / "s.toml"), path)
    run("user", "add", path, "chair", "--role", "board", stdin=PASSWORD)
    dashboard, go = sign_in(path, "chair", PASSWORD), tmp_path / "go"
    wait = f"import time\nwhile not os.path.exists({str(go)!r}): time.sleep(0.002)"
    steps = [("look", path, "--z", 1, "--information", size) for size in (20, 20, 40, 60, 80)]
    steps += [("decide", path, "continue", "--reason", number) for number in range(3)]
    children = [start(*words, before=wait) for words in steps]
    go.touch()
    while any(child.poll() is None for child in children):
        seen = dashboard.closed_status("overview").looks
        assert [look.look for look in seen] == list(range(1, len(seen) + 1))
    receipts = [finish(child)[0] for child in children]
    assert receipts.count(None) == 1  # the same statistic twice
    assert all(Trial(path).verify(receipt).ok for receipt in receipts if receipt)
    status = Trial(path).status()
    assert (len(status.looks), len(status.decisions)) == (4, 3)


def newer(path):
    with closing(sqlite3.connect(path)) as connection:
        connection.execute("PRAGMA user_version = 99")


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda p: p.write_bytes(b""), "not a trial file"),
        (lambda p: p.write_bytes(p.read_bytes()[:50]), "truncated|not a trial file"),
        (lambda p: p.write_bytes(p.read_bytes()[:-4096]), "truncated"),
        (lambda p: p.write_bytes(p.read_bytes()[:-7]), "truncated"),
        (
            lambda p: p.write_bytes(p.read_bytes()[:4096].ljust(p.stat().st_size, b"\xff")),
            "corrupt",
        ),
        (newer, "upgrade"),
    ],
)
def test_a_damaged_or_newer_file_is_named_and_left_untouched(damage, message, base, tmp_path):
    words, path, _ = command("look", base, tmp_path)
    damage(path)
    before = path.read_bytes()
    for ran in (run(*words), run("status", path), run("verify", path)):
        assert ran.status in (1, 2)
        assert any(part in " ".join((ran.out + ran.err).split()) for part in message.split("|"))
    assert path.read_bytes() == before


def test_a_changed_byte_is_found_or_changes_nothing(base, tmp_path):
    words, path, _ = command("look", base, tmp_path)
    run(*words)
    whole, expected, rng = path.read_bytes(), run("status", path, "--json").out, random.Random(1)
    starts = [page + offset for page in range(0, len(whole), 4096) for offset in (0, 4, 9)]
    for place in starts + rng.sample(range(len(whole)), 80):
        path.write_bytes(
            whole[:place] + bytes([whole[place] ^ rng.randrange(1, 256)]) + whole[place + 1 :]
        )
        verified, status = run("verify", path), run("status", path, "--json")
        assert status.out == expected or (status.status == 2 and verified.status != 0), place
