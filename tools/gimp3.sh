#!/usr/bin/env bash
# GIMP 3 for a machine that has an older one, in the folder PHOTOCD_GIMP_ROOT. It needs root.
#   tools/gimp3.sh install        puts Debian 13 and its GIMP there
#   tools/gimp3.sh run COMMAND    runs a command there, with /tmp shared and this machine's files under /host
set -euo pipefail
root=${PHOTOCD_GIMP_ROOT:?}
if [[ $1 == run ]]; then
    shift
    mkdir -p "$root/host"
    exec unshare --mount sh -ec 'mount --rbind / "$0/host"; for shared in tmp dev proc; do mount --rbind "/$shared" "$0/$shared"; done
        exec chroot "$0" "$@"' "$root" "$@"
elif [[ ! -e $root/ready ]]; then
    debootstrap --variant=minbase trixie "$root" >/dev/null
    chroot "$root" sh -c 'DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
        gimp gir1.2-gimp-3.0 python3-gi fonts-dejavu-core adwaita-icon-theme librsvg2-common' >/dev/null
    touch "$root/ready"
fi
