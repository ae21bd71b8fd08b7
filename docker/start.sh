#!/usr/bin/env bash
# Runs the server; the first time, creates the role and the database mapi with MAPI_PASSWORD.
set -euo pipefail
PATH=$PATH:$(echo /usr/lib/postgresql/*/bin)
data=${PGDATA:-/var/lib/postgresql/data}
# A cluster is made inside the data directory, which is usually a mount and cannot be replaced.
unfinished=$data/.unfinished
finished=$data/.finished

die() {
    printf '%s\n' "$@" >&2
    exit 1
}

# Runs the SQL on standard input in the cluster $1, on a socket that nobody else knows.
run_privately() {
    local socket status=0
    socket=$(mktemp -d)
    pg_ctl -D "$1" -s -o "-c listen_addresses='' -k $socket" start </dev/null
    psql -X -q -v ON_ERROR_STOP=1 -h "$socket" -d "$2" || status=$?
    pg_ctl -D "$1" -s stop
    rm -rf "$socket"
    return $status
}

create_cluster() {
    : "${MAPI_PASSWORD:?set it to the password that the role mapi should have}"
    rm -rf "$unfinished"
    [[ -z $(find "$data" -mindepth 1 -maxdepth 1 ! -name lost+found) ]] ||
        die "$data holds files but no database cluster. Mount an empty directory there."
    initdb -D "$unfinished" -E UTF8 --locale=C.UTF-8 --auth-local=peer --auth-host=scram-sha-256 >/dev/null
    echo 'host mapi mapi all scram-sha-256' >>"$unfinished/pg_hba.conf"
    run_privately "$unfinished" postgres <<'SQL'
\set password `printenv MAPI_PASSWORD`
CREATE ROLE mapi LOGIN PASSWORD :'password';
CREATE DATABASE mapi OWNER mapi;
\connect mapi
CREATE EXTENSION mapi CASCADE;
CREATE EXTENSION postgis_raster;
GRANT INSERT ON spatial_ref_sys TO mapi;
SQL
    mv "$unfinished" "$finished"
}

mkdir -p "$data" 2>/dev/null || true
[[ -O $data ]] || die "$data must belong to the user $(id -un). On the host, run: chown $(id -u) THE_MOUNTED_DIRECTORY"
chmod 700 "$data"
# An interrupted first start leaves one of the two directories, and the next goes on from there.
[[ -f $data/PG_VERSION || -d $finished ]] || create_cluster
if [[ -d $finished ]]; then
    find "$finished" -mindepth 1 -maxdepth 1 -exec mv -t "$data" {} +
    rmdir "$finished"
fi
unset MAPI_PASSWORD

# The role mapi may not update the extension itself. A failure is no reason to stay down.
run_privately "$data" mapi <<'SQL' || echo "The extension was not updated, and goes on working as it is." >&2
ALTER EXTENSION mapi UPDATE;
SQL

# Only a preloaded library keeps a role from shedding its memory limit.
libraries=$(postgres -D "$data" -C shared_preload_libraries)
# All of the container's addresses; compose.yaml publishes the port on the host's loopback alone.
exec postgres -D "$data" -c 'listen_addresses=*' -c "shared_preload_libraries=${libraries:+$libraries,}mapi" \
    -c client_connection_check_interval=1s "$@"
