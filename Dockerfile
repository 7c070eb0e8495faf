ARG POSTGRES_TAG=17-bookworm
FROM postgres:${POSTGRES_TAG}

RUN apt-get update \
    && apt-get install --yes --no-install-recommends \
        ca-certificates gcc libc6-dev python3-dev python3-venv \
        "postgresql-plpython3-$PG_MAJOR" "postgresql-server-dev-$PG_MAJOR" \
    && rm -rf /var/lib/apt/lists/*

COPY . /usr/src/graphite_pg
RUN python3 -m venv /opt/graphite-pg \
    && /opt/graphite-pg/bin/pip install --no-cache-dir /usr/src/graphite_pg \
    && ln -s /opt/graphite-pg/bin/graphite-pg /usr/local/bin/ \
    && graphite-pg install --pg-config "/usr/lib/postgresql/$PG_MAJOR/bin/pg_config"

COPY docker/initialize.sh /docker-entrypoint-initdb.d/10-graphite_pg.sh
COPY docker/standby.sh /usr/local/bin/graphite-pg-standby

# Over TCP, because the temporary server of the first start listens only on its socket.
HEALTHCHECK --interval=5s --timeout=5s --start-period=60s \
    CMD ["pg_isready", "--host=127.0.0.1", "--username=postgres"]
