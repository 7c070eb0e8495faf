"""Where the C and SQL sources are: at the top of a checkout, or bundled inside a wheel."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
BUNDLE_NAME = "_sources"
IN_CHECKOUT = not (PACKAGE / BUNDLE_NAME).is_dir()
ROOT = PACKAGE.parents[1] if IN_CHECKOUT else PACKAGE / BUNDLE_NAME

CONTROL = ROOT / "graphite_pg.control"
EXTENSION = ROOT / "extension"
KERNEL = EXTENSION / "kernel"
SQL = ROOT / "sql"
