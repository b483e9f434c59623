#!/usr/bin/env bash
# Builds the C kernels for arm64 in build/arm64, and tries them there under QEMU: the kernel and colour tests,
# and conversions of a real file, or else of the test chart, which must give this machine's bytes.
#
#   PHOTOCD_SAMPLES=... tools/on_arm64.sh [PYTEST_ARGUMENTS]
#
# Needs Debian, with qemu-user, gcc-aarch64-linux-gnu and libc6-dev-arm64-cross. PYTHON names this machine's interpreter.
set -euo pipefail
source "$(dirname "$0")/elsewhere.sh" arm64

if [[ ! -e $system/ready ]]; then
    # apt gets a state of its own, so that this machine's is left alone.
    mkdir -p "$system"/apt/{lists,archives}/partial && touch "$system/apt/status"
    apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o APT::Sandbox::User="$(id -un)"
        -o Debug::NoLocking=1 -o Dir::State="$system/apt" -o Dir::State::status="$system/apt/status" -o Dir::Cache="$system/apt")
    "${apt[@]}" update
    "${apt[@]}" install -y --download-only --no-install-recommends python3 libpython3-dev libstdc++6
    for package in "$system"/apt/archives/*.deb; do dpkg-deb --extract "$package" "$system"; done
    [[ -e $system/lib ]] || ln -s usr/lib "$system/lib"
fi
version=$(readlink "$system/usr/bin/python3" | sed s/python//)
[[ -e $system/ready ]] || install_wheels "$version" --platform manylinux_2_28_aarch64 --platform manylinux2014_aarch64 scipy

build_kernels aarch64-linux-gnu-gcc "-I$system/usr/include/python$version -idirafter $system/usr/include" _speedups.abi3.so

# It gives its own name as the interpreter's, so that the tests can start another.
cat >"$work/python" <<END
#!/bin/sh
exec qemu-aarch64 -L "$system" -0 "$work/python" -E PYTHONHOME="$system/usr" -E PYTHONPATH="$work:$system/packages" \\
    -U PYTHONDONTWRITEBYTECODE "$system/usr/bin/python$version" "\$@"
END
chmod +x "$work/python"

compare_conversions "$work/python"
cd "$work"
# QEMU 7.2 crashes when a process that was forked from one with threads starts a thread. The estimates of whole rolls take too long.
./python -m pytest -q -n auto tests/kernels tests/colour --deselect tests/colour/test_cube.py::test_workers_get_the_table \
    -k "not left_out_are_restored and not convert_restores and not rolls_of_one_subject" "$@"
