"""A private copy of a PostgreSQL installation, so that tests and demos leave the real one alone."""

from pathlib import Path

from graphite_pg.deploy import files, install, private, provision
from graphite_pg.deploy.postgres import Installation


def stage(installation: Installation | None = None) -> Installation:
    """This tree's copy, with the extension built from the present sources."""
    installation = installation or provision.installation()
    root = private.workspace() / f"pg{installation.major}-{files.digest(str(installation.bindir))}"
    with files.locked(root):
        copy = relocate(installation, root)
        install.install(installation, root)
    return copy


def relocate(installation: Installation, root: Path) -> Installation:
    """Copies an installation below `root`, without graphite_pg."""
    copy = installation.under(root)
    ignore = ["graphite_pg*", "bitcode", "man", "pgxs"]
    files.mirror(installation.bindir, copy.bindir, ignore)
    files.mirror(installation.pkglibdir, copy.pkglibdir, ignore)
    files.mirror(installation.sharedir, copy.sharedir, ignore)
    # Where the copy's own pg_config says that the headers are.
    files.link(installation.includedir, root.joinpath(*installation.includedir.parts[1:]))
    return copy
