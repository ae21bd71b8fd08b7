# shellcheck shell=bash
# A new Debian root, made by debootstrap, for trying an installation as a user would. Source it after common.sh.

# Sets root, which has the user ecologist and goes when the script ends. The arguments are further ones of debootstrap.
make_clean_root() {
    local suite mirror
    suite=$(sed -n 's/^VERSION_CODENAME=//p' /etc/os-release)
    # shellcheck disable=SC2016 # apt's own placeholder
    mirror=$(apt-get indextargets --format '$(REPO_URI)' "Codename: $suite" | sed -n 1p)
    root=$(mktemp -d)
    trap 'as_root rm -rf --one-file-system "$root"' EXIT
    chmod 755 "$root"
    as_root debootstrap --variant=minbase "$@" "$suite" "$root" "$mirror" >/dev/null
    as_root cp -L /etc/hosts /etc/resolv.conf "$root/etc/"
    as_root chroot "$root" useradd --create-home ecologist
}

add_micromamba() {
    as_root cp "$(command -v micromamba || die "This test needs micromamba on the PATH.")" "$root/usr/local/bin/"
    as_root install -D -m 644 /etc/ssl/certs/ca-certificates.crt "$root/etc/ssl/certs/ca-certificates.crt"
}

# Runs the commands of the standard input as the user $1. The mounts and the servers end with its namespaces.
run_inside() {
    local certificates=/etc/ssl/certs/ca-certificates.crt
    # The programs of conda-forge would otherwise not know the certificate of a proxy that this machine trusts.
    local variables=({SSL_CERT_FILE,CURL_CA_BUNDLE,PIP_CERT,CARGO_HTTP_CAINFO}"=$certificates")
    as_root tee "$root/commands.sh" >/dev/null
    # shellcheck disable=SC2016 # the inner shell expands them
    as_root unshare --mount --pid --fork --mount-proc="$root/proc" chroot "$root" bash -ec \
        'mount -t tmpfs tmpfs /dev/shm; mount -t devpts -o newinstance,ptmxmode=666 devpts /dev/pts
         runuser --login "$0" -c "env $* bash -euo pipefail /commands.sh"' \
        "$1" "${variables[@]}" </dev/null
}

# Prints the commands of the tutorial in the file $1.
tutorial_commands() {
    # shellcheck disable=SC2016 # these are Markdown's backticks
    sed -n '/^```console$/,/^```$/s/^\$ //p' "$1"
}
