"""The image's two scripts, run on real servers. Nothing here needs Docker."""

import shutil

from graphite_pg.deploy import files
from graphite_pg.deploy.sources import ROOT
from tests.support.cluster import Cluster


def run_script(server, name, *arguments, **variables):
    script = shutil.copy(ROOT / "docker" / name, server.directory)
    entrypoint = server.directory / "docker-entrypoint.sh"
    files.write(entrypoint, '#!/bin/sh\necho "entrypoint $@"\n')
    for path in (server.directory / name, entrypoint):
        path.chmod(0o755)
    variables["PGDATA"] = server.data_directory
    variables["PATH"] = f"{server.directory}:{server.installation.bindir}"
    assignments = [f"{variable}={value}" for variable, value in variables.items()]
    return server.run("/usr/bin/env", *assignments, script, *arguments)


def test_primary_gets_the_extension_and_the_standby_follows(new_server, installation):
    primary = new_server(extension=False)
    run_script(primary, "initialize.sh", POSTGRES_USER="postgres", POSTGRES_DB="postgres")
    with primary.connect() as db:
        query = """SELECT database, error FROM pg_hba_file_rules WHERE address = 'samenet'"""
        assert db.execute(query).fetchall() == [(["replication"], None)]

    with Cluster(installation) as standby:
        # The second start finds the copy, and must leave it alone.
        for _ in range(2):
            said = run_script(
                standby, "standby.sh", primary.socket_directory, POSTGRES_PASSWORD="x"
            )
            assert said.startswith("entrypoint postgres")
        standby.start()
        standby.catch_up(primary)
        with standby.connect() as db:
            query = "SELECT pg_is_in_recovery() FROM pg_extension WHERE extname = 'graphite_pg'"
            assert db.execute(query).fetchone() == (True,)
