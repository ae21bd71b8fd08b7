# shellcheck shell=bash
# Finds the PostgreSQL to run or to build for. Source it.

die() {
    printf '%s\n' "$@" >&2
    exit 1
}

# The pg_config of PG_CONFIG, else of the newest server in Debian's layout that has the file $1
# among its extensions, else of the newest there, else of the PATH. $1 may be empty.
find_pg_config() {
    local server newest='' fitting=''
    for server in /usr/lib/postgresql/1[4-8]; do
        [[ -x $server/bin/postgres ]] || continue
        newest=$server
        [[ ! -f /usr/share/postgresql/${server##*/}/extension/${1:-} ]] || fitting=$server
    done
    if [[ -n ${PG_CONFIG:-} ]]; then
        command -v "$PG_CONFIG" || die "PG_CONFIG=$PG_CONFIG is not a program."
    elif [[ -n $newest ]]; then
        echo "${fitting:-$newest}/bin/pg_config"
    elif command -v pg_config >/dev/null && [[ -x $(pg_config --bindir 2>/dev/null)/postgres ]]; then
        command -v pg_config
    fi
}

major_version() {
    "$1" --version | sed -E 's/^PostgreSQL ([0-9]+).*/\1/'
}

# Copies the extension that was built into the directory $2 to the directories of the pg_config $1
# under the prefix $3, by way of the command in $4...
copy_extension() {
    local config=$1 built=$2 prefix=$3
    shift 3
    "$@" install -D -m 755 -t "$prefix$("$config" --pkglibdir)" "$built/mapi.so"
    "$@" install -D -m 644 -t "$prefix$("$config" --sharedir)/extension" "$built"/mapi{.control,--*.sql}
}
