"""Stopping promptly on a signal, whatever the command is doing.

A signal first becomes an exception, so that a file being written is removed, workers are ended, and
`solve` reports its best point. But Python raises that exception only between two of its own
instructions, and native code such as Aer, Qiskit's transpiler or a large FFT may not return for
minutes. A thread cannot help, because that code may hold the interpreter's lock. So a second
process, the watchdog, hears of the signal at once, and ends a command that overstays.
"""

import atexit
import gc
import os
import select
import signal
import time
from contextlib import suppress

from qhdcircuits.support.storage import PARTIAL

#: Seconds that a command has to end by itself.
GRACE = 1.5

# Each system lacks one of these.
_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")
_SIGNALS = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]
_SHOW_CURSOR = "\x1b[?25h"


def stop_on_signals() -> None:
    """Make this process end soon after a signal. Call it first, before any thread is started."""
    received: list[int] = []

    def raise_exception(number: int, frame: object) -> None:
        received.append(number)
        # Python's last collection of garbage would take much of the time that is left.
        atexit.register(gc.freeze)
        raise KeyboardInterrupt if number == signal.SIGINT else SystemExit(128 + number)

    for number in _SIGNALS:
        # `nohup` has asked for a signal to be ignored.
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, raise_exception)
    if hasattr(os, "fork"):
        # At the system's limit on processes, the command can still do its work.
        with suppress(OSError):
            _start_watchdog(received)


def _start_watchdog(received: list[int]) -> None:
    command, (listening, telling) = os.getpid(), os.pipe()
    if (watchdog := os.fork()) == 0:
        try:
            # Ctrl-C goes to both processes.
            for number in _SIGNALS:
                signal.signal(number, signal.SIG_IGN)
            os.close(telling)
            _watch(command, listening)
        finally:
            os._exit(0)
    os.close(listening)
    os.set_blocking(telling, False)
    # Python's handler in C writes to this pipe, and needs no lock to do so.
    signal.set_wakeup_fd(telling)

    # After a signal the watchdog stays to the very end: Python waits for its threads as it exits,
    # one of which may be inside Aer, and then frees its memory.
    @atexit.register
    def dismiss() -> None:
        if os.getpid() == command and not received:
            signal.set_wakeup_fd(-1)
            with suppress(OSError):
                os.write(telling, b"\0")
                os.waitpid(watchdog, 0)


def _watch(command: int, listening: int) -> None:
    """The pipe brings the number of each signal, and a zero or nothing when the command ends."""
    while (message := _next_message(listening)) not in _SIGNALS:
        if not message:
            return
    deadline = time.monotonic() + GRACE
    import psutil

    process = psutil.Process(command)
    while select.select([listening], [], [], max(0, deadline - time.monotonic()))[0]:
        if not _next_message(listening):
            return
    # All else comes first, so that nothing is left to do once the command is seen to have ended.
    try:
        for worker in process.children(recursive=True):
            if worker.pid != os.getpid():
                with suppress(psutil.Error):
                    worker.kill()
        for file in process.open_files():
            if file.path.endswith(PARTIAL):
                os.unlink(file.path)
        # A progress bar hides the cursor.
        cursor = _SHOW_CURSOR if os.isatty(2) else ""
        os.write(2, f"{cursor}\nStopped in the middle of a long computation.\n".encode())
    finally:
        process.kill()


def _next_message(listening: int) -> int:
    return int.from_bytes(os.read(listening, 1))
