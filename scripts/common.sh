# shellcheck shell=bash
# What the shell scripts share. Source it; it leaves the shell in the project's root.

cd "$(dirname "${BASH_SOURCE[0]}")/.." || exit
# rustup's default place is not on the PATH of every shell.
PATH=$PATH:${CARGO_HOME:-$HOME/.cargo}/bin

# shellcheck source=clients/python/mapi/server/postgres.sh
source clients/python/mapi/server/postgres.sh

as_root() {
    if ((EUID == 0)); then
        "$@"
    elif command -v sudo >/dev/null; then
        sudo "$@"
    else
        die "This step needs root, and sudo is missing. Run it as root: $*"
    fi
}

extension_version() {
    sed -n "s/^default_version = '\(.*\)'/\1/p" mapi.control
}

# Sets pg_config, pg_major, and the variable by which pgrx finds the server's headers.
use_postgres() {
    pg_config=$(find_pg_config '')
    [[ -n $pg_config ]] || die "No PostgreSQL server was found. Run scripts/setup build, or set PG_CONFIG."
    pg_major=$(major_version "$pg_config")
    ((pg_major >= 14 && pg_major <= 18)) || die "mapi needs PostgreSQL 14 to 18, not $pg_major. Set PG_CONFIG."
    export PGRX_PG_CONFIG_PATH=$pg_config
}

# Copies the built extension into the server's directories under the prefix $1, by way of the command in $2...
install_extension() {
    copy_extension "$pg_config" "target/pg$pg_major" "$@"
}
