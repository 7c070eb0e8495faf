"""Runs benchmark suites on private servers, and prints their tables."""

import argparse
import importlib
import inspect
import os
import sys
import time
import traceback

from benchmarks import SUITES
from benchmarks.harness import Bench, page
from benchmarks.harness.datasets import MissingData
from graphite_pg.cli.output import note
from graphite_pg.deploy import stage
from graphite_pg.deploy.postgres import Installation
from graphite_pg.deploy.server import forget_other_servers


def run_suite(name: str, installation: Installation, *, full: bool, write: bool) -> None:
    suite = importlib.import_module(f"benchmarks.{name}")
    command = f'make bench ARGS="{name}{" --full" * full}"'
    with Bench(installation, full=full) as bench:
        try:
            suite.run(bench)
        finally:
            for table in bench.tables:
                print(table.markdown(), end="\n\n", flush=True)
    if write:
        conditions = f"`{command}` on {page.hardware()}, PostgreSQL {installation.version}."
        page.Page().update(name, inspect.getdoc(suite) or name, bench.tables, conditions, full=full)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"of: {', '.join(SUITES)}")
    parser.add_argument("--full", action="store_true", help="add the long runs")
    parser.add_argument("--write", action="store_true", help="rewrite docs/benchmarks.md")
    options = parser.parse_args()
    if unknown := set(options.suites) - set(SUITES):
        parser.error(f"no suite {', '.join(sorted(unknown))}; there are: {', '.join(SUITES)}")

    forget_other_servers()
    installation = stage.stage()
    os.environ.update(installation.environment())
    failed = []
    for name in options.suites or SUITES:
        note(f"== {name}")
        began = time.monotonic()
        try:
            run_suite(name, installation, full=options.full, write=options.write)
        except MissingData as missing:
            note(f"skipped: {missing}")
        except Exception:
            # The other suites still run, and this one's figures on the page stay as they were.
            traceback.print_exc()
            failed.append(name)
        note(f"== {name} took {time.monotonic() - began:.0f} s")
    if failed:
        note(f"failed: {', '.join(failed)}")
    return bool(failed)


sys.exit(main())
