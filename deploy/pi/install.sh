#!/bin/bash
# Makes a Latido device of a Raspberry Pi with 64-bit Raspberry Pi OS. Run it again to upgrade.
set -euo pipefail

usage() {
    echo "usage: sudo $0 [ENROLMENT_FILE] [--mains 50|60] [--gain N] [--screen|--no-screen]"
    echo "The enrolment file comes from the site's Devices page, and is needed the first time."
}

fail() {
    echo "install.sh: $*" >&2
    exit 1
}

here=$(cd "$(dirname "$0")" && pwd)
project=$(cd "$here/../.." && pwd)
root=${DESTDIR:-} # For tests, which install into a folder.
home=$root/opt/latido
settings=$root/etc/latido/device.env
enrolment='' mains='' gain='' screen=yes
if grep -qsx LATIDO_KIOSK=false "$settings"; then screen=''; fi

while (($#)); do
    case $1 in
    --mains) mains=${2:-?} && shift ;;
    --gain) gain=${2:-?} && shift ;;
    --screen) screen=yes ;;
    --no-screen) screen='' ;;
    -h | --help) usage && exit ;;
    -*) usage >&2 && fail "there is no option $1" ;;
    *) enrolment=$1 ;;
    esac
    shift || true
done

[[ $mains =~ ^(50|60|)$ ]] || fail "--mains must be 50 or 60"
[[ $gain =~ ^([1-9][0-9]{0,4}(\.[0-9]+)?|)$ ]] || fail "--gain must be a number from 1 to 99999"
[[ -n $root ]] || ((EUID == 0)) || fail "run it with sudo"
# The kernel is 64-bit under the 32-bit system too, so uname cannot tell.
[[ $(dpkg --print-architecture) == arm64 ]] || fail "this needs 64-bit Raspberry Pi OS: onnxruntime has no 32-bit build"
python3 -c 'import sys; sys.exit(sys.version_info < (3, 11))' || fail "this needs Raspberry Pi OS Bookworm or later"
[[ -n $enrolment || -f $root/etc/latido/enrolment.json ]] || { usage >&2 && fail "give the enrolment file"; }
[[ -z $enrolment || -f $enrolment ]] || fail "there is no file $enrolment"

echo "Installing system packages"
apt-get update -qq
DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
    python3-venv ${screen:+cage chromium curl fonts-dejavu-core libpam-systemd xwayland}

# A new release is built beside the running one, which it replaces only once it has proved that it works.
echo "Installing Latido. This takes several minutes."
umask 022
mkdir -p "$home"
release=$(mktemp -d "$home/release-XXXXXX")
trap 'rm -rf "$release"' EXIT
chmod 755 "$release"
python3 -m venv "$release"
"$release/bin/pip" install --quiet --no-cache-dir --only-binary :all: -c "$project/constraints.txt" "${project}[pi]"
"$release/bin/python" - "${enrolment:-$root/etc/latido/enrolment.json}" <<'PYTHON'
import sys
from pathlib import Path

from latido.af import load_detector
from latido.errors import LatidoError
from latido.messages import Enrolment

try:
    Enrolment.read(Path(sys.argv[1]))
    load_detector()
except LatidoError as error:
    sys.exit(f"install.sh: {error}")
PYTHON

echo "Setting up the service"
raspi-config nonint do_i2c 0
for group in i2c gpio; do groupadd --force --system "$group"; done
id latido &>/dev/null || useradd --system --user-group --home-dir /var/lib/latido --shell /usr/sbin/nologin latido
usermod --append --groups i2c,gpio latido

mkdir -p "$root/etc/latido" "$root/media/latido"
if [[ -n $enrolment && ! $enrolment -ef $root/etc/latido/enrolment.json ]]; then
    install -m 600 "$enrolment" "$root/etc/latido/enrolment.json"
fi
chgrp latido "$root/etc/latido/enrolment.json"
chmod 640 "$root/etc/latido/enrolment.json"
[[ -f $settings ]] || install -m 644 "$here/device.env" "$settings"
set_value() {
    sed -i "/^$1=/d" "$settings"
    echo "$1=$2" >>"$settings"
}
[[ -z $mains ]] || set_value LATIDO_ADC_MAINS_HZ "$mains"
[[ -z $gain ]] || set_value LATIDO_ADC_GAIN "$gain"
set_value LATIDO_KIOSK "$([[ -n $screen ]] && echo true || echo false)"

install -D -m 644 -t "$root/etc/systemd/system" "$here/latido-edge.service" "$here/latido-screen.service"
install -D -m 644 -t "$root/etc/udev/rules.d" "$here/99-latido-stick.rules"
install -D -m 755 -t "$root/usr/local/sbin" "$here/latido-device"
ln -sfn "$(basename "$release")" "$home/current"
trap - EXIT

systemctl daemon-reload
udevadm control --reload
systemctl enable latido-edge.service
if [[ -n $screen ]]; then
    id latido-screen &>/dev/null || useradd --system --user-group --shell /usr/sbin/nologin latido-screen
    usermod --append --groups video,render latido-screen
    systemctl set-default multi-user.target # The kiosk takes the desktop's place.
    systemctl enable latido-screen.service
else
    systemctl disable latido-screen.service
fi
systemctl try-restart latido-edge.service
find "$home" -maxdepth 1 -name 'release-*' ! -name "$(basename "$release")" -exec rm -rf {} +
sync

echo "Done. Restart the Pi, then run: sudo latido-device check"
