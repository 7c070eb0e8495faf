"""The graphite-pg command."""

from graphite_pg.cli.app import app, main, register

# Module and function of each command, in the order of --help.
register("deploy", "install")
register("deploy", "uninstall")
register("deploy", "doctor")
register("demo", "demo")
register("load", "load")
register("layout", "stats")
register("layout", "report")
register("layout", "partition")
register("connector", "export")
register("connector", "compute")

__all__ = ["app", "main"]
