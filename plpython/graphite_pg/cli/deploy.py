"""Commands that put the extension into a server."""

from pathlib import Path
from typing import Annotated

import typer

from graphite_pg.cli.output import AsJson, emit, progress

PgConfig = Annotated[
    str | None,
    typer.Option(metavar="PATH", help="The server's pg_config. Default: $PG_CONFIG, or a search."),
]


def install(
    pg_config: PgConfig = None,
    destdir: Annotated[Path, typer.Option(help="Write below this directory.")] = Path("/"),
    as_json: AsJson = False,
) -> None:
    """Install the extension and its Python runtime into a server.

    Example:
      sudo graphite-pg install --pg-config /usr/lib/postgresql/17/bin/pg_config
    """
    from graphite_pg.deploy import install, postgres

    installation = postgres.find(pg_config)
    with progress(f"Installing into PostgreSQL {installation.version}"):
        paths = install.install(installation, destdir.resolve())
    emit([{"installed": path} for path in paths], as_json)


def uninstall(pg_config: PgConfig = None, as_json: AsJson = False) -> None:
    """Remove the files that install put into a server.

    Example:
      sudo graphite-pg uninstall
    """
    from graphite_pg.deploy import install, postgres

    emit([{"removed": path} for path in install.uninstall(postgres.find(pg_config))], as_json)
