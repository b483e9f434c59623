#!/usr/bin/env bash
# Builds photocd.html from a fresh clone. It needs only micromamba, which fetches Emscripten, Node and Python.
#
#   tools/build_page.sh
#
# The programs go into the folder PHOTOCD_EMSCRIPTEN, or else into build/emscripten.
set -euo pipefail
cd "$(dirname "$0")/.."
export PHOTOCD_EMSCRIPTEN=${PHOTOCD_EMSCRIPTEN:-$PWD/build/emscripten}
if [[ ! -x $PHOTOCD_EMSCRIPTEN/bin/emcc ]]; then
    command -v micromamba >/dev/null || { echo "micromamba is needed: https://mamba.readthedocs.io" >&2; exit 1; }
    micromamba create -q -y -p "$PHOTOCD_EMSCRIPTEN" -c conda-forge emscripten=4.0.9 pip
fi
PATH=$PHOTOCD_EMSCRIPTEN/bin:$PATH python tools/build_page.py -o photocd.html
