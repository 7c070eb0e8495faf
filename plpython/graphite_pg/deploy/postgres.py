"""Finds PostgreSQL installations, and says where their parts are."""

import contextlib
import os
import re
import shutil
from dataclasses import dataclass, replace
from pathlib import Path

from graphite_pg.deploy import programs
from graphite_pg.errors import GraphiteError

SUPPORTED_MAJORS = range(15, 19)


@dataclass(frozen=True)
class Installation:
    version: str
    bindir: Path
    pkglibdir: Path
    sharedir: Path
    includedir: Path
    # Where its programs find the libraries that the machine lacks.
    library_path: tuple[Path, ...] = ()

    @classmethod
    def from_pg_config(cls, pg_config: str | Path) -> "Installation":
        options = ["version", "bindir", "pkglibdir", "sharedir", "includedir-server"]
        hint = "Name the server's own pg_config, such as /usr/lib/postgresql/17/bin/pg_config."
        command = [pg_config, *(f"--{option}" for option in options)]
        lines = programs.run(command, "pg_config failed", hint).stdout.splitlines()
        version = len(lines) == len(options) and re.match(r"PostgreSQL (\d\S*)", lines[0])
        if not version:
            raise GraphiteError(f"{pg_config} does not answer as pg_config does", hint)
        bindir, pkglibdir, sharedir, includedir = map(Path, lines[1:])
        return cls(version[1], bindir, pkglibdir, sharedir, includedir)

    @property
    def major(self) -> int:
        return int(re.split(r"\D", self.version)[0])

    @property
    def pg_config(self) -> Path:
        return self.bindir / "pg_config"

    @property
    def extension_dir(self) -> Path:
        return self.sharedir / "extension"

    @property
    def has_server(self) -> bool:
        return (self.bindir / "postgres").is_file()

    @property
    def has_headers(self) -> bool:
        return (self.includedir / "postgres.h").is_file()

    @property
    def has_plpython(self) -> bool:
        return (self.pkglibdir / "plpython3.so").is_file()

    @property
    def is_complete(self) -> bool:
        return self.major in SUPPORTED_MAJORS and self.has_headers and self.has_plpython

    @property
    def python_version(self) -> str | None:
        """The Python that PL/Python embeds, such as "3.11"; None if its library does not say."""
        library = (self.pkglibdir / "plpython3.so").read_bytes() if self.has_plpython else b""
        needed = re.search(rb"libpython(3\.\d+)", library)
        return needed[1].decode() if needed else None

    def environment(self) -> dict[str, str]:
        """The variables under which its programs run, and are the first on PATH."""
        additions = {"PATH": (self.bindir,), "LD_LIBRARY_PATH": self.library_path}
        return {
            name: os.pathsep.join(filter(None, [*map(str, paths), os.getenv(name)]))
            for name, paths in additions.items()
            if paths
        }

    def under(self, root: Path) -> "Installation":
        """The same layout below `root`. PostgreSQL finds its files relative to its programs."""
        return replace(
            self,
            bindir=root.joinpath(*self.bindir.parts[1:]),
            pkglibdir=root.joinpath(*self.pkglibdir.parts[1:]),
            sharedir=root.joinpath(*self.sharedir.parts[1:]),
        )


def installed() -> list[Installation]:
    """Every installation with a server: the one on PATH, then the packaged ones, newest first."""
    packaged = [
        *Path("/usr/lib/postgresql").glob("*/bin/pg_config"),
        *Path("/usr").glob("pgsql-*/bin/pg_config"),
    ]
    on_path = shutil.which("pg_config")
    paths = [*([Path(on_path)] if on_path else []), *sorted(packaged, reverse=True)]
    found = []
    for path in paths:
        # Debian's pg_config on PATH is a wrapper, which fails without a development package.
        with contextlib.suppress(GraphiteError):
            found.append(Installation.from_pg_config(path))
    return [installation for installation in dict.fromkeys(found) if installation.has_server]


def find(pg_config: str | Path | None = None) -> Installation:
    """The installation that `pg_config` or PG_CONFIG names, or else the best one present."""
    if named := pg_config or os.getenv("PG_CONFIG"):
        return Installation.from_pg_config(named)
    choices = installed()
    if not choices:
        raise GraphiteError(
            "no PostgreSQL server is installed, or its pg_config is not on PATH",
            hint="Install PostgreSQL 15 to 18, or set PG_CONFIG to the server's pg_config.",
        )
    return max(choices, key=lambda c: (c.major in SUPPORTED_MAJORS, c.is_complete))
