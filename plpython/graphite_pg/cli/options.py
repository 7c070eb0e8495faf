"""The arguments and options that several commands take."""

import functools
from collections.abc import Callable
from typing import Any

import click

from graphite_pg.cli.connection import Database

Command = Callable[..., None]
Decorator = Callable[[Command], Command]


def text(name: str, metavar: str, help: str, **settings: Any) -> Decorator:
    return click.option(name, metavar=metavar, help=help, **settings)


def flag(name: str, help: str) -> Decorator:
    return click.option(name, is_flag=True, help=help)


def repeated(name: str, argument: str, metavar: str, help: str) -> Decorator:
    """The command's `argument` is a list, or None if the option is not given."""
    return click.option(
        name,
        argument,
        metavar=metavar,
        help=f"{help} May be repeated.",
        multiple=True,
        callback=lambda context, option, values: list(values) or None,
    )


def together(*decorators: Decorator) -> Decorator:
    """As if each stood above the next."""
    return lambda command: functools.reduce(lambda c, add: add(c), reversed(decorators), command)


graph_name = click.argument("graph")
json_flag = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
pg_config = text("--pg-config", "PATH", "The server's pg_config. Default: $PG_CONFIG, or a search.")


def connects(command: Command) -> Command:
    """psql's -d, -h, -p and -U, which the command gets as one argument `database`."""

    @click.option("--dbname", "-d", help="Database name, URI or connection string.")
    @click.option("--host", "-h", help="Server host or socket directory.")
    @click.option("--port", "-p", help="Server port.")
    @click.option("--username", "-U", help="Database user.")
    @functools.wraps(command)
    def connecting(dbname: str, host: str, port: str, username: str, **arguments: Any) -> None:
        command(database=Database(dbname, host, port, username), **arguments)

    return connecting
