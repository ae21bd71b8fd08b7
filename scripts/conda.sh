# shellcheck shell=bash
# Makes environments from conda-forge, with whichever conda tool there is. Source it after common.sh.

conda_tool() {
    local tool
    # A shell's conda is often a function, and only these variables lead to its program.
    for tool in micromamba "${MAMBA_EXE:-}" mamba conda "${CONDA_EXE:-}"; do
        [[ -z $tool ]] || ! command -v "$tool" || return 0
    done
    # shellcheck disable=SC2016 # the user's shell expands it
    die "This needs micromamba, mamba or conda, and none was found. micromamba is one file, and needs no root:" \
        '    "$SHELL" <(curl -L micro.mamba.pm/install.sh)' \
        "Install it so, or load your cluster's module of conda, and run this again."
}

# PROJ accepts any sqlite, but an older one brings a library that overwrites the one that GDAL needs.
# shellcheck disable=SC2034 # the scripts that source this use it
recent_sqlite='sqlite>=3.40'

# Makes the environment $1 from the further arguments, unless it was made from the same ones and from the same files.
make_environment() {
    local home=$1 tool recipe argument
    shift
    recipe=$(for argument in "$@"; do if [[ -f $argument ]]; then cat "$argument"; else echo "$argument"; fi; done)
    [[ ! -f $home/made-from || $(<"$home/made-from") != "$recipe" ]] || return 0
    tool=$(conda_tool) || exit
    echo "Installing from conda-forge into $home"
    rm -rf "$home"
    "$tool" create --yes --quiet --prefix "$home" --override-channels --channel conda-forge "$@" >/dev/null
    echo "$recipe" >"$home/made-from"
}
