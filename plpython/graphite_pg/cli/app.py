"""The Typer application: how a function becomes a command, and a failure a message."""

import atexit
import gc
import importlib
import inspect
import os
import re
import sys
from typing import Annotated

import typer

from graphite_pg import __version__
from graphite_pg.cli.connection import with_connection_options
from graphite_pg.errors import GraphiteError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"max_content_width": 100},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"graphite-pg {__version__}")
        raise typer.Exit


@app.callback(epilog="\b\nExample:\n  graphite-pg demo")
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Query ordinary PostgreSQL tables as a graph."""


def register(module: str, name: str) -> None:
    """Makes a command of function `name` in graphite_pg.cli.`module`.

    Its docstring is the help, and ends with an "Example:" section that is shown as written.
    A parameter `database: Database` becomes psql's connection options.
    """
    function = getattr(importlib.import_module(f"graphite_pg.cli.{module}"), name)
    text, *examples = re.split(r"(?m)^(?=Examples?:)", inspect.getdoc(function) or "", maxsplit=1)
    # A paragraph that opens with \b is not wrapped.
    epilog = "".join(f"\b\n{part}\n\n" for block in examples for part in block.split("\n\n"))
    app.command(name, help=text, epilog=epilog.rstrip())(with_connection_options(function))


def main() -> None:
    # Importing the libraries makes many objects and little garbage. Searching them for cycles,
    # on the way and again at exit, takes a tenth of a second.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    try:
        app(prog_name="graphite-pg")
    except Exception as error:
        if os.getenv("GRAPHITE_TRACEBACK"):
            raise
        sys.exit(_explain(error).report())


def _explain(error: Exception) -> GraphiteError:
    if isinstance(error, GraphiteError):
        return error
    if isinstance(error, OSError) and error.strerror:
        return GraphiteError(f"{error.filename}: " * bool(error.filename) + error.strerror)
    if isinstance(error, MemoryError):
        return GraphiteError("out of memory")

    import psycopg

    if isinstance(error, psycopg.Error):
        report = error.diag
        lines = [report.message_primary or str(error).strip(), report.message_detail]
        message = "\ndetail: ".join(line for line in lines if line)
        return GraphiteError(message, report.message_hint)
    return GraphiteError(
        f"unexpected {type(error).__name__}: {error}",
        hint="This is a bug in graphite-pg. Set GRAPHITE_TRACEBACK=1 to see where it is.",
    )
