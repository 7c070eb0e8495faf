#!/bin/sh
# standby.sh PRIMARY: copies the primary at the first start, and then follows it.
set -eu

# A backup writes this file last.
if [ ! -e "$PGDATA/global/pg_control" ]; then
    PGPASSWORD=$POSTGRES_PASSWORD pg_basebackup --host="$1" --username="${POSTGRES_USER:-postgres}" \
        --pgdata="$PGDATA" --write-recovery-conf --checkpoint=fast
fi
exec docker-entrypoint.sh postgres -c hot_standby_feedback=on
