"""A stand-in for the server that a user already has."""

import contextlib

import pytest

from graphite_pg.deploy import private, provision, stage
from tests.support.cluster import Cluster
from tests.support.without_python import REFUSAL


@contextlib.contextmanager
def existing_server():
    """A running server, from a copy of PostgreSQL that has never had graphite_pg."""
    source = provision.installation()
    if not source.has_plpython:
        pytest.skip(REFUSAL)
    with private.scratch_directory() as root:
        root.chmod(0o755)
        with Cluster(stage.relocate(source, root)) as server:
            server.initdb()
            server.start()
            yield server


def use_extension(server, dbname="postgres"):
    """Creates the extension, and checks one answer from C and one from Python."""
    with server.connect(dbname) as db:
        db.execute("CREATE EXTENSION graphite_pg CASCADE")
        db.execute("CREATE TABLE e (a, b) AS VALUES (1, 2), (2, 3), (7, 8)")
        db.execute("SELECT graphite.create_graph('g', 'e', 'a', 'b')")
        assert db.execute("SELECT * FROM graphite.traverse('g', 1)").fetchall() == [(2, 1), (3, 2)]
        query = "SELECT count(DISTINCT component) FROM graphite.components('g')"
        assert db.execute(query).fetchone() == (2,)
