"""A signal ends a command and its workers, and leaves no part of a file.

Each command here would never end by itself, and signals only go to one that has reached its work.
So no test depends on the machine's speed. `benchmarks/stopping.py` measures the delays.
"""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import psutil
import pytest

pytestmark = pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")

# Only a failing test waits this long.
PATIENCE = 120
SCRIPT = """
import ctypes, os, subprocess, sys, threading, time
from qhdcircuits import cli
from qhdcircuits.cli import stopping
from qhdcircuits.support.storage import atomic_write

def native():
    # Like the transpiler, this holds the interpreter's lock and never looks for a signal.
    lock = ctypes.create_string_buffer(256)
    library = ctypes.PyDLL(None)
    library.pthread_mutex_init(lock, None)
    library.pthread_mutex_lock(lock)
    ctypes.PyDLL(None).write(1, b"working\\n", 8)
    library.pthread_mutex_lock(lock)

def python():
    os.write(1, b"working\\n")
    while True:
        time.sleep(0.01)

def thread():
    # Like Aer, this works in a thread that Python waits for as it exits.
    threading.Thread(target=python).start()
    while True:
        time.sleep(0.01)

class Slow:
    def __del__(self, sleep=time.sleep):
        sleep(1000)

def teardown():
    # Freeing a large circuit can take seconds, after all else has ended.
    sys.slow = Slow()
    python()

@cli.qhd.command()
def endless():
    work = globals()[os.environ["WORK"]]
    if work is not python:
        subprocess.Popen(["sleep", "1000"], start_new_session=True)
    with atomic_write("kept") as file:
        file.write(b"half")
        work()

stopping.GRACE = float(os.environ["GRACE"])
cli.main()
"""


def default_signals():
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_DFL)


@contextmanager
def started(folder, *arguments, **environment):
    """A process in a group of its own, as a shell starts one."""
    with subprocess.Popen(
        [sys.executable, *arguments],
        cwd=folder,
        env=os.environ | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=default_signals,
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def descendants(process):
    return psutil.Process(process.pid).children(recursive=True)


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def stopped(process, send, number):
    """The standard error of the process, once it and all its descendants have ended."""
    family = descendants(process)
    try:
        send(process.pid, number)
        errors = process.communicate(timeout=PATIENCE)[1]
        wait_until(lambda: not any(map(is_alive, family)))
    finally:
        for each in filter(is_alive, family):
            each.kill()
    return errors.decode()


@contextmanager
def at_endless_work(folder, work, grace):
    (folder / "kept").write_text("old")
    with started(folder, "-c", SCRIPT, "endless", WORK=work, GRACE=str(grace)) as process:
        assert process.stdout.readline() == b"working\n"
        if work == "native":
            # It sleeps only once it is inside the call that never returns.
            wait_until(lambda: psutil.Process(process.pid).status() == psutil.STATUS_SLEEPING)
        yield process
    assert {path.name: path.read_text() for path in folder.iterdir()} == {"kept": "old"}


# A terminal sends Ctrl-C to the whole group, and `kill` sends to one process.
@pytest.mark.parametrize(
    ("send", "number"),
    [(os.killpg, signal.SIGINT), (os.kill, signal.SIGTERM), (os.killpg, signal.SIGHUP)]
    if os.name != "nt"
    else [],
)
class TestSignals:
    def test_python_code_ends_by_itself(self, tmp_path, send, number):
        with at_endless_work(tmp_path, "python", grace=10 * PATIENCE) as process:
            errors = stopped(process, send, number)
        assert (process.returncode, errors.strip()) == (128 + number, "")

    @pytest.mark.parametrize("work", ["native", "thread", "teardown"])
    def test_code_that_ignores_signals_is_ended_with_its_workers(
        self, tmp_path, work, send, number
    ):
        with at_endless_work(tmp_path, work, grace=0.1) as process:
            errors = stopped(process, send, number)
        assert (process.returncode, "Stopped" in errors) == (-signal.SIGKILL, True)


def test_the_watchdog_ends_with_a_command_that_is_killed(tmp_path):
    with started(tmp_path, "-c", SCRIPT, "endless", WORK="python", GRACE="1000") as process:
        process.stdout.readline()
        assert len(descendants(process)) == 1
        assert stopped(process, os.kill, signal.SIGKILL) == ""


def test_a_command_that_succeeds_leaves_no_process(tmp_path):
    with started(tmp_path, "-m", "qhdcircuits", "--help") as process:
        assert process.wait(PATIENCE) == 0
        with pytest.raises(ProcessLookupError):
            os.killpg(process.pid, 0)


def test_a_closed_terminal_leaves_no_part_of_a_circuit(tmp_path):
    line = "compile x^3 --bounds 0:1 --method gauge --steps 200000 --flat -o c.qasm"
    with started(tmp_path, "-m", "qhdcircuits", *line.split()) as process:
        wait_until(lambda: process.poll() is not None or list(tmp_path.iterdir()))
        stopped(process, os.kill, signal.SIGHUP)
    assert process.returncode in (128 + signal.SIGHUP, -signal.SIGKILL)
    assert not list(tmp_path.iterdir())


def test_a_sweep_takes_its_workers_with_it(tmp_path):
    line = "sweep convex --method gauge --steps 1000000 --vary gamma=1,2 --jobs 2 -o t.csv"
    with started(tmp_path, "-m", "qhdcircuits", *line.split()) as process:
        wait_until(lambda: len(descendants(process)) >= 3)
        stopped(process, os.kill, signal.SIGTERM)
    assert process.returncode in (128 + signal.SIGTERM, -signal.SIGKILL)
    assert [path.name for path in tmp_path.iterdir()] == ["t.csv.journal"]
