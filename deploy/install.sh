#!/usr/bin/env bash
# Installs cellctl from the bundle that holds this script. It needs no network. docs/deploy.md has the steps.
#
#   install.sh release       install this bundle beside any earlier release, and make it the current one
#   install.sh cell NAME     make the directories of a cell, with the reference line to edit
#   install.sh rollback      make the release before the current one current again
#
# ROOT puts everything under another directory, and leaves the host's users and systemd alone.
set -euo pipefail
bundle=$(cd "$(dirname "$0")" && pwd)
root=${ROOT:-}
home=$root/opt/cellctl

make_current() {
    if [[ -L $home/current ]]; then ln -sfn "$(readlink "$home/current")" "$home/previous"; fi
    ln -sfn "$1" "$home/next" && mv -T "$home/next" "$home/current"
    install_units
    echo "Now current: $1. Start each cell with: systemctl start cellctl@NAME"
    for config in "$root"/etc/cellctl/*/cell.toml; do
        [[ ! -e $config ]] || "$home/current/bin/cellctl" check --config "$config" >/dev/null ||
            echo "This release cannot run $config as it is. Put that right first." >&2
    done
}

# The units become exactly the current release's. A timer stays enabled while its release is away.
install_units() {
    local units=$root/etc/systemd/system unit timer
    [[ $root ]] || systemctl stop 'cellctl-backup@*'
    for unit in "$home"/previous/units/*; do rm -f "$units/${unit##*/}"; done
    install -D -m 644 -t "$units" "$home"/current/units/*
    [[ $root ]] && return
    systemctl daemon-reload
    for timer in "$units"/timers.target.wants/cellctl-backup@*; do
        [[ ! -e $timer ]] || systemctl start "${timer##*/}"
    done
}

# A running daemon starts helper processes from its release.
need_cells_stopped() {
    if [[ ! $root && $(systemctl list-units --state=active,activating --no-legend 'cellctl@*') ]]; then
        echo "Stop the cells first: systemctl stop 'cellctl@*'" >&2
        exit 1
    fi
}

case "${1:-} $#" in
"release 1")
    need_cells_stopped
    umask 022
    mkdir -p "$home"
    release=$(mktemp -d "$home/$(date +%Y%m%d-%H%M)-XXX")
    trap 'rm -rf "$release"' ERR
    chmod 755 "$release"
    "${PYTHON:-python3}" -m venv "$release"
    "$release/bin/pip" install --quiet --no-index --no-deps "$bundle"/wheels/*.whl
    install -D -m 644 -t "$release/units" "$bundle"/*.service "$bundle"/*.timer
    "$release/bin/cellctl" --version
    trap - ERR
    install -D -m 644 "$bundle/cellctl.sysusers" "$root/etc/sysusers.d/cellctl.conf"
    [[ $root ]] || systemd-sysusers cellctl.conf
    mkdir -p "$root/usr/local/bin"
    ln -sfn "$home/current/bin/cellctl" "$root/usr/local/bin/cellctl"
    make_current "$(basename "$release")"
    ;;
"cell 2")
    [[ $2 =~ ^[A-Za-z0-9_]+$ ]] || { echo "Name the cell with letters, digits and _ only." >&2; exit 2; }
    umask 022
    config=$root/etc/cellctl/$2 state=$root/var/lib/cellctl/$2 backups=$root/var/backups/cellctl/$2
    "$home/current/bin/cellctl" init "$config" >/dev/null
    install -d -m 700 "$config/credentials"
    install -d -m 750 "$state" "$backups"
    [[ $root ]] || chown cellctl:cellctl "$state" "$backups"
    printf '\n[journal]\nbackup_dir = "%s"  # better on another disk or host\n' "$backups" >>"$config/cell.toml"
    ln -s "$state" "$config/state"
    echo "Describe the line in $config/cell.toml, then: systemctl enable --now cellctl@$2 cellctl-backup@$2.timer"
    ;;
"rollback 1")
    need_cells_stopped
    [[ -L $home/previous ]] || { echo "There is no earlier release in $home." >&2; exit 1; }
    make_current "$(readlink "$home/previous")"
    ;;
*)
    sed -n '2,8s/^# \?//p' "$0" >&2
    exit 2
    ;;
esac
