"""The graphite-pg command."""

from graphite_pg.cli.app import main

__all__ = ["main"]
