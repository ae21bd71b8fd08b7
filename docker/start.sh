#!/usr/bin/env bash
# Runs the server; the first time, creates the role and the database mapi with MAPI_PASSWORD.
set -euo pipefail
PATH=$(echo /usr/lib/postgresql/*/bin):$PATH
data=/var/lib/postgresql/data

if [[ ! -d $data ]]; then
    : "${MAPI_PASSWORD:?set it to the password that the role mapi should have}"
    # Prepared aside, so that an interrupted first start leaves no half-made cluster.
    rm -rf "$data.new"
    initdb -D "$data.new" -E UTF8 --locale=C.UTF-8 --auth-local=peer --auth-host=scram-sha-256 >/dev/null
    echo 'host mapi mapi all scram-sha-256' >>"$data.new/pg_hba.conf"
    pg_ctl -D "$data.new" -s -o "-c listen_addresses=''" start
    psql -X -q -v ON_ERROR_STOP=1 <<'SQL'
\getenv password MAPI_PASSWORD
CREATE ROLE mapi LOGIN PASSWORD :'password';
CREATE DATABASE mapi OWNER mapi;
\connect mapi
CREATE EXTENSION mapi CASCADE;
GRANT INSERT ON spatial_ref_sys TO mapi;
SQL
    pg_ctl -D "$data.new" -s stop
    mv "$data.new" "$data"
fi
unset MAPI_PASSWORD
# All of the container's addresses; compose.yaml publishes the port on the host's loopback alone.
exec postgres -D "$data" -c 'listen_addresses=*' "$@"
