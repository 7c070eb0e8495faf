"""Runs other programs, and turns their failures into errors for the user."""

import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path

from graphite_pg.errors import GraphiteError


def run(
    command: Sequence[str | Path],
    failure: str,
    hint: str | None = None,
    *,
    cwd: Path | None = None,
    env: Mapping[str, str] | None = None,
    check: bool = True,
) -> subprocess.CompletedProcess[str]:
    """`failure` opens the error's message, and what the program printed follows it."""
    try:
        done = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            cwd=cwd,
            env=env,
        )
    except OSError as error:
        raise GraphiteError(f"{failure}: cannot run {command[0]}: {error.strerror}", hint) from None
    if check and done.returncode != 0:
        raise GraphiteError(f"{failure}:\n{(done.stderr or done.stdout).rstrip()}", hint)
    return done
