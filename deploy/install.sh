#!/bin/bash
# Installs or upgrades the rayscan agent on Raspberry Pi OS Bookworm or Trixie. It is safe to run again:
# the agent in use is replaced only once the new one is complete and has accepted the configuration.
set -euo pipefail
umask 022

readonly USAGE="usage: sudo deploy/install.sh [--config uav-N.toml] [--root DIR]

  --config FILE  this UAV's file from 'rayscan init'; without it, the installed one is kept
  --root DIR     install into the system mounted at DIR, such as a card's image, and start nothing"
readonly HOME_DIR=/opt/rayscan CONFIG=/etc/rayscan/agent.toml SERVICE=rayscan-agent.service
checkout=$(cd "$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")/.." && pwd)
root="" config="" release="" camera="" store=""

refuse() {
    echo "install.sh: $*" >&2
    exit 2
}

fail() {
    echo "install.sh: $*" >&2
    exit 1
}

on_target() {
    if [[ -n $root ]]; then chroot "$root" "$@"; else "$@"; fi
}

read_arguments() {
    while (($#)); do
        case $1 in
        -h | --help) echo "$USAGE" && exit 0 ;;
        --config | --root) [[ -n ${2:-} ]] || refuse "$1 needs a value: see --help" ;;&
        --config) config=$2 ;;
        --root) root=$(realpath -m -- "$2") ;;
        *) refuse "there is no option $1: see --help" ;;
        esac
        shift 2
    done
}

check_target() {
    [[ $(id -u) == 0 ]] || refuse "this needs root: run it with sudo"
    grep -qsE '^VERSION_CODENAME="?(bookworm|trixie)' "$root/etc/os-release" ||
        refuse "${root:-this system} is neither Bookworm nor Trixie: write a current Raspberry Pi OS to the card"
    [[ -n $config || -f $root$CONFIG ]] || refuse "give this UAV's file from 'rayscan init', as --config uav-N.toml"
    config=${config:-$root$CONFIG}
    [[ -f $config ]] || refuse "$config is not a file: copy this UAV's uav-N.toml here from the laptop"
}

# Packages that are there already need no network.
apt_install() {
    local package
    for package; do
        # shellcheck disable=SC2016 # the variable is dpkg's
        [[ $(on_target dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] && continue
        on_target apt-get update -q
        on_target env DEBIAN_FRONTEND=noninteractive apt-get install -qy --no-install-recommends "$@"
        return
    done
}

make_user() {
    on_target getent passwd rayscan >/dev/null ||
        on_target useradd --system --user-group --home-dir /var/lib/rayscan --shell /usr/sbin/nologin rayscan
    local group
    for group in dialout video render plugdev; do # serial ports, the Pi camera, and USB cameras
        if on_target getent group "$group" >/dev/null; then on_target usermod -aG "$group" rayscan; fi
    done
}

build_release() {
    mkdir -p "$root$HOME_DIR"
    release=$HOME_DIR/$(basename "$(mktemp -d "$root$HOME_DIR/release-XXXXXX")")
    chmod 755 "$root$release"
    mkdir "$root$release/source"
    cp -r "$checkout"/{pyproject.toml,README.md,rayscan,deploy/requirements.txt} "$root$release/source"
    on_target /usr/bin/python3 -m venv "$release"
    # The package's own list of dependencies is the laptop's, and far larger.
    on_target "$release/bin/pip" install --quiet --no-cache-dir --no-deps --prefer-binary \
        -r "$release/source/requirements.txt" "$release/source" ||
        fail "its packages could not be installed, and nothing was replaced: check the network and the date"
    rm -r "$root$release/source"
}

read_config() {
    mkdir -p "$root${CONFIG%/*}"
    install -m 600 -- "$config" "$root$CONFIG.new"
    local settings
    settings=$(on_target "$release/bin/python" -I -m rayscan.lower.installing "$CONFIG.new" "$config") || exit
    { read -r camera && read -r store; } <<<"$settings"
}

# The camera libraries come from the system, so only a venv that needs one may see the system's packages.
add_camera() {
    [[ $camera == picamera2 || $camera == gphoto2 ]] || return 0
    apt_install "python3-$camera"
    sed -i 's/^include-system-site-packages = .*/include-system-site-packages = true/' "$root$release/pyvenv.cfg"
}

switch_over() {
    [[ -d $root$store ]] || on_target install -d -o rayscan -g rayscan -m 750 "$store"
    on_target chown root:rayscan "$CONFIG.new"
    chmod 640 "$root$CONFIG.new"
    install -D -m 644 "$checkout/deploy/$SERVICE" "$root/etc/systemd/system/$SERVICE"
    mkdir -p "$root/usr/local/bin" "$root/etc/systemd/system/multi-user.target.wants"
    sync -f "$root$release"
    mv "$root$CONFIG.new" "$root$CONFIG"
    ln -sfn "${release##*/}" "$root$HOME_DIR/venv"
    ln -sfn "$HOME_DIR/venv/bin/rayscan-agent" "$root/usr/local/bin/rayscan-agent"
    ln -sfn "/etc/systemd/system/$SERVICE" "$root/etc/systemd/system/multi-user.target.wants/$SERVICE"
}

start_service() {
    [[ -z $root && -d /run/systemd/system ]] || return 0
    systemctl daemon-reload
    systemctl restart "$SERVICE" ||
        fail "the agent is installed, but did not start: see journalctl -u rayscan-agent"
}

# However the installer ends, the release in use stays and every other goes.
tidy() {
    local folder in_use
    in_use=$(readlink "$root$HOME_DIR/venv" || true)
    for folder in "$root$HOME_DIR"/release-*; do
        [[ ${folder##*/} == "$in_use" ]] || rm -rf "$folder"
    done
    rm -f "$root$CONFIG.new"
}

advise() {
    echo "The agent is installed, and starts at boot. To test the aircraft:"
    echo "    sudo systemctl stop rayscan-agent"
    echo "    sudo -u rayscan rayscan-agent check"
    echo "    sudo systemctl start rayscan-agent"
    if grep -qsE 'console=(serial0|ttyAMA0|ttyS0)' "$root/boot/firmware/cmdline.txt"; then
        echo "The serial console is on, and would talk to the autopilot: turn it off as docs/pi.md says."
    fi
}

read_arguments "$@"
check_target
trap tidy EXIT
apt_install python3-venv
make_user
build_release
read_config
add_camera
switch_over
start_service
advise
