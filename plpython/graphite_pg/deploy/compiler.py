"""Compiles and links C in parallel, redoing only what a change of file or flag has outdated."""

import os
import re
import shlex
import sys
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from graphite_pg.deploy import files, programs

FLAGS = ["-std=gnu11", "-O3", "-g", "-fPIC", "-pthread", "-fno-strict-aliasing", "-fwrapv"]


def command(flags: Sequence[str] = ()) -> list[str]:
    """CC and CFLAGS apply as they do in make."""
    return [
        *shlex.split(os.getenv("CC") or "cc"),
        *FLAGS,
        *flags,
        *shlex.split(os.getenv("CFLAGS", "")),
    ]


def compile_all(sources: Sequence[Path], flags: Sequence[str], directory: Path) -> list[Path]:
    """Returns the object files. Their names depend on the command, so variants live together."""
    compiler = command(flags)

    def compile_one(source: Path) -> Path:
        target = directory / f"{source.stem}-{files.digest(compiler, str(source))}.o"
        rule = target.with_suffix(".d")
        if not rule.exists() or _is_outdated(target, _prerequisites(rule)):
            _make(target, [*compiler, "-MD", "-MF", str(rule), "-c", str(source)], source.name)
        return target

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return list(pool.map(compile_one, sources))


def link(objects: Sequence[Path], name: str, directory: Path, flags: Sequence[str] = ()) -> Path:
    # -Bsymbolic: a library calls its own functions, whatever else the process has loaded.
    linker = [*command(flags), "-shared", "-Wl,-Bsymbolic", *map(str, objects), "-lm"]
    linker += shlex.split(os.getenv("LDFLAGS", ""))
    target = directory / f"{name}-{files.digest(linker)}.so"
    if _is_outdated(target, objects):
        _make(target, linker, name)
    return target


def warnings(objects: Sequence[Path]) -> str:
    """What the compiler said when it last made these."""
    return "".join(path.with_suffix(".log").read_text(encoding="utf-8") for path in objects)


def _make(target: Path, arguments: Sequence[str], subject: str) -> None:
    draft = target.with_suffix(".tmp")
    target.unlink(missing_ok=True)
    said = programs.run([*arguments, "-o", draft], f"could not compile {subject}").stderr
    sys.stderr.write(said)
    files.write(target.with_suffix(".log"), said)
    draft.replace(target)


def _prerequisites(rule: Path) -> list[Path]:
    """The files after the colon of the make rule that the compiler wrote."""
    words = re.findall(r"(?:\\.|[^\s\\])+", rule.read_text().partition(": ")[2])
    return [Path(re.sub(r"\\(.)", r"\1", word)) for word in words]


def _is_outdated(target: Path, inputs: Sequence[Path]) -> bool:
    try:
        built = target.stat().st_mtime_ns
        return any(path.stat().st_mtime_ns > built for path in inputs)
    except FileNotFoundError:
        return True
