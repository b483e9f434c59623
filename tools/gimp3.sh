#!/usr/bin/env bash
# Puts Debian 13's GIMP 3 in a folder, for a machine that has an older one, and prints the folder. It needs root.
# The tests find it through PHOTOCD_GIMP_ROOT.
set -euo pipefail
root=${1:-/var/tmp/photocd-gimp3}
if [[ ! -e $root/ready ]]; then
    debootstrap --variant=minbase trixie "$root" >&2
    chroot "$root" sh -c 'DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
        gimp gir1.2-gimp-3.0 python3-gi fonts-dejavu-core adwaita-icon-theme librsvg2-common' >&2
    touch "$root/ready"
fi
echo "$root"
