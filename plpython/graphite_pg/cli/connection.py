"""How a command names its database, as psql does, and its graph."""

import contextlib
import functools
import getpass
import inspect
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    import psycopg

GraphName = Annotated[str, typer.Argument(metavar="GRAPH", help="The graph's name.")]

_OPTIONS = {
    "dbname": typer.Option("--dbname", "-d", help="Database name, URI or connection string."),
    "host": typer.Option("--host", "-h", help="Server host or socket directory."),
    "port": typer.Option("--port", "-p", help="Server port."),
    "username": typer.Option("--username", "-U", help="Database user."),
}


@dataclass
class Database:
    """What the options say. libpq fills in the rest from PG* variables and service files."""

    dbname: str | None = None
    host: str | None = None
    port: str | None = None
    username: str | None = None
    password: str | None = field(default=None, repr=False)

    @property
    def conninfo(self) -> str:
        from psycopg.conninfo import conninfo_to_dict, make_conninfo

        name = self.dbname or ""
        is_string = "=" in name or name.startswith(("postgresql://", "postgres://"))
        # As in psql, a connection string overrides the other options.
        given: dict[str, Any] = {"host": self.host, "port": self.port, "user": self.username}
        given |= conninfo_to_dict(name) if is_string else {"dbname": self.dbname}
        if self.password is not None:
            given["password"] = self.password
        return make_conninfo(**given)

    def connect(self) -> "psycopg.Connection":
        """Asks for a password, once, if the server wants one and there is a terminal."""
        import psycopg

        from graphite_pg.database.connection import connect

        try:
            connection = connect(self.conninfo)
        except psycopg.OperationalError as error:
            needs_password = error.pgconn is not None and error.pgconn.needs_password
            if not (needs_password and self.password is None and sys.stdin.isatty()):
                raise
            self.password = getpass.getpass()
            connection = connect(self.conninfo)
        # If this program is killed, the server should soon stop its work and let go of the tables.
        with contextlib.suppress(psycopg.DataError, psycopg.errors.UndefinedObject):
            connection.execute("SET client_connection_check_interval = '500ms'")
        return connection


def with_connection_options(command: Callable[..., None]) -> Callable[..., None]:
    """Replaces a parameter `database` by -d, -h, -p and -U."""
    signature = inspect.signature(command, eval_str=True)
    if "database" not in signature.parameters:
        return command

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        database = Database(**{name: arguments.pop(name) for name in _OPTIONS})
        command(database=database, **arguments)

    parameters = [p for p in signature.parameters.values() if p.name != "database"]
    for name, option in _OPTIONS.items():
        annotation = Annotated[str | None, option]
        kind = inspect.Parameter.KEYWORD_ONLY
        parameters.append(inspect.Parameter(name, kind, default=None, annotation=annotation))
    set_parameters(wrapper, parameters)
    return wrapper


def set_parameters(command: Callable[..., None], parameters: list[inspect.Parameter]) -> None:
    """Sets what Typer takes for the command's arguments and options."""
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
