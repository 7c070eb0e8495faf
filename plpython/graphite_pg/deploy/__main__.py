"""The Makefile's helper: python -m graphite_pg.deploy {strict,stage,clean}."""

import argparse
import sys

from graphite_pg.deploy import build, files, postgres, private, stage
from graphite_pg.errors import GraphiteError

parser = argparse.ArgumentParser(prog="python -m graphite_pg.deploy")
parser.add_argument("job", choices=["strict", "stage", "clean"])
job = parser.parse_args().job
try:
    if job == "strict":
        build.module(postgres.find(), strict=True)
    elif job == "stage":
        print(stage.stage().bindir)
    else:
        files.remove(private.workspace())
except GraphiteError as error:
    sys.exit(error.report())
