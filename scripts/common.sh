# shellcheck shell=bash
# What the shell scripts share. Source it; it leaves the shell in the project's root.

cd "$(dirname "${BASH_SOURCE[0]}")/.." || exit
# rustup's default place is not on the PATH of every shell.
PATH=$PATH:${CARGO_HOME:-$HOME/.cargo}/bin

# Where apt cannot be used, scripts/setup puts the tools into .conda.
use_conda_tools() {
    local sysroot
    [[ -d .conda ]] || return 0
    PATH=$PWD/.conda/bin:$PATH
    export PG_CONFIG=${PG_CONFIG:-$PWD/.conda/bin/pg_config} LIBCLANG_PATH=$PWD/.conda/lib
    # bindgen has to read the same system headers as conda's compiler, and the machine may have none of its own.
    for sysroot in "$PWD"/.conda/*-conda-linux-gnu/sysroot; do
        [[ ! -d $sysroot ]] || export BINDGEN_EXTRA_CLANG_ARGS="--sysroot='$sysroot'"
    done
}
use_conda_tools

die() {
    printf '%s\n' "$@" >&2
    exit 1
}

# The pg_config of PG_CONFIG, else of the newest server in Debian's layout, else of the PATH.
find_pg_config() {
    local server newest=''
    for server in /usr/lib/postgresql/1[4-8]; do
        [[ ! -x $server/bin/postgres ]] || newest=$server
    done
    if [[ -n ${PG_CONFIG:-} ]]; then
        command -v "$PG_CONFIG" || die "PG_CONFIG=$PG_CONFIG is not a program."
    elif [[ -n $newest ]]; then
        echo "$newest/bin/pg_config"
    elif command -v pg_config >/dev/null && [[ -x $(pg_config --bindir 2>/dev/null)/postgres ]]; then
        command -v pg_config
    fi
}

major_version() {
    "$1" --version | sed -E 's/^PostgreSQL ([0-9]+).*/\1/'
}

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
    pg_config=$(find_pg_config)
    [[ -n $pg_config ]] || die "No PostgreSQL server was found. Run scripts/setup build, or set PG_CONFIG."
    pg_major=$(major_version "$pg_config")
    ((pg_major >= 14 && pg_major <= 18)) || die "mapi needs PostgreSQL 14 to 18, not $pg_major. Set PG_CONFIG."
    export PGRX_PG_CONFIG_PATH=$pg_config
    # conda-forge's servers are built with an old glibc, and their headers include one that glibc has since dropped.
    if [[ $OSTYPE == linux* ]] && grep -qs '^#define .*XLOCALE' "$("$pg_config" --includedir-server)/pg_config.h"; then
        export CPATH=$PWD/packages/include${CPATH:+:$CPATH}
    fi
}

# Unlike other servers, conda's does not look for extensions beside a copy of its program. So it runs only an installed mapi.
is_conda_server() {
    [[ -d $("$pg_config" --bindir)/../conda-meta ]]
}

# PostgreSQL calls a library .dylib on macOS, from version 16 on.
library_name() {
    if [[ $OSTYPE == darwin* ]] && ((pg_major >= 16)); then echo mapi.dylib; else echo mapi.so; fi
}

# Copies the built extension into the server's directories under the prefix $1, by way of the command in $2...
install_extension() {
    local prefix=$1 built=target/pg$pg_major libraries scripts
    shift
    libraries=$prefix$("$pg_config" --pkglibdir)
    scripts=$prefix$("$pg_config" --sharedir)/extension
    [[ -d $libraries && -d $scripts ]] || "$@" install -d "$libraries" "$scripts"
    "$@" install -m 755 "$built/$(library_name)" "$libraries"
    "$@" install -m 644 "$built"/mapi{.control,--*.sql} "$scripts"
}
