"""Loads graph files, as people publish and save them, into tables with a graph on them."""

from typing import TYPE_CHECKING, Any

from graphite_pg.errors import GraphiteError
from graphite_pg.loader.options import Format, Options, Summary

if TYPE_CHECKING:
    from graphite_pg.loader.pipeline import load

__all__ = ["Format", "GraphiteError", "Options", "Summary", "load"]


def __getattr__(name: str) -> Any:
    # The command line needs the options for every --help, and must not wait for Arrow.
    if name != "load":
        raise AttributeError(name)
    from graphite_pg.loader.pipeline import load

    return load
