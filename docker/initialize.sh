#!/bin/sh
# The image runs this once, when it has made a new cluster.
set -eu

psql --no-psqlrc --set=ON_ERROR_STOP=1 --username="$POSTGRES_USER" --dbname="$POSTGRES_DB" \
    --command="CREATE EXTENSION graphite_pg CASCADE" \
    --command="ALTER SYSTEM SET wal_keep_size = '1GB'"
echo "host replication all samenet scram-sha-256" >> "$PGDATA/pg_hba.conf"
