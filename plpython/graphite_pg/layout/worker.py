"""Runs an ordering job in a fresh process, since METIS cannot be cancelled and has crashed.

It is a new interpreter and not a fork, so it has none of a server's shared memory to damage.
"""

import ctypes
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from multiprocessing.connection import Connection, Pipe
from pathlib import Path

import graphite_pg
from graphite_pg.errors import GraphiteError
from graphite_pg.layout import methods
from graphite_pg.layout.topology import Vertices

_START = (
    f"import sys; sys.path[:] = sys.argv[2:]; import {__name__} as w; w.serve(int(sys.argv[1]))"
)
_POLL_SECONDS = 0.02
_REPORT_SECONDS = 0.1
# A worker counts as hung after this much silence, which is far more than any step needs.
_PATIENCE_SECONDS = 300
_PATIENCE_PER_ENTRY = 1e-4
_PR_SET_PDEATHSIG = 1


def run(
    job: methods.Job, poll: Callable[[], None], progress: Callable[[float], None]
) -> list[Vertices]:
    """Like `methods.run`. An exception from `poll` ends the worker; `progress` goes from 0 to 1."""
    patience = _PATIENCE_SECONDS + _PATIENCE_PER_ENTRY * len(job.graph.neighbors)
    ours, theirs = Pipe()
    with ours, theirs, _start(theirs) as process:
        theirs.close()
        try:
            _receive(ours, poll, patience)
            ours.send(job)
            while isinstance(message := _receive(ours, poll, patience), float):
                progress(message)
        except (EOFError, ConnectionError):
            status = process.wait()
            raise _failure(signal.strsignal(-status) if status < 0 else f"exit {status}") from None
        finally:
            process.kill()
    if not isinstance(message, list):
        raise _failure(str(message))
    return message


def _start(channel: Connection) -> "subprocess.Popen[bytes]":
    # Inside PL/Python, sys.executable may be empty or another version.
    beside_library = Path(sys.base_exec_prefix, "bin", "python{}.{}".format(*sys.version_info))
    python = beside_library if beside_library.exists() else Path(sys.executable)
    paths = [*filter(None, sys.path), str(Path(graphite_pg.__file__).parent.parent)]
    try:
        return subprocess.Popen(
            [python, "-I", "-S", "-c", _START, str(channel.fileno()), *paths],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            pass_fds=[channel.fileno()],
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
            # A cancel signals the caller's whole process group, and only the caller should act.
            start_new_session=True,
        )
    except OSError as error:
        raise GraphiteError(
            f"could not start {python} to order the graph: {error.strerror}",
            hint=f"Install {beside_library}, or run graphite-pg partition on another machine.",
            sqlstate="58000",
        ) from error


def _receive(channel: Connection, poll: Callable[[], None], patience: float) -> object:
    deadline = time.monotonic() + patience
    poll()
    while not channel.poll(_POLL_SECONDS):
        poll()
        if time.monotonic() > deadline:
            raise _failure(f"no progress in {patience:.0f} seconds")
    return channel.recv()


def _failure(cause: str | None) -> GraphiteError:
    return GraphiteError(
        f"the process that orders the graph failed: {cause}",
        hint="Nothing was changed. If memory ran out, allow less of it (graphite.work_mem or "
        "--memory); otherwise try another seed or method.",
        sqlstate="38000",
    )


def serve(descriptor: int) -> None:
    """The worker's side: a greeting, shares of the work done, then the orders or an error."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
    # Where the parent has gone anyway, the next message ends this process quietly.
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    channel = Connection(descriptor)
    channel.send(None)
    job: methods.Job = channel.recv()
    total, done, reported = len(job.recipes) * job.graph.vertex_count, 0, time.monotonic()

    def advance(vertices: int) -> None:
        nonlocal done, reported
        done += vertices
        if time.monotonic() > reported + _REPORT_SECONDS:
            reported = time.monotonic()
            channel.send(done / total)

    try:
        channel.send(methods.run(job, advance))
    except Exception as error:
        channel.send(f"{type(error).__name__}: {error}")
