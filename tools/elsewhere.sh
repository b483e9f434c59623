# shellcheck shell=bash
# What on_arm64.sh and on_wine.sh share. `work` has a copy of the project, and `system` what is fetched only once.
set -euo pipefail
cd "$(dirname "$0")/.."
python=$(realpath --no-symlinks "$(command -v "${PYTHON:-.venv/bin/python}")")
picture=${PHOTOCD_SAMPLES:-}/kodak/IMG0004.PCD
[[ -e $picture ]] || picture=fixtures/chart.pcd
picture=$(realpath "$picture")
root=$PWD system=$PWD/build/$1/system work=$PWD/build/$1/work

rm -rf "$work" && mkdir -p "$work" "$system"
cp -r photocd tests tools fixtures docs pyproject.toml setup.py ./*.md "$work"
find "$work" -name '*.so' -delete

# install_wheels PYTHON_VERSION PIP_ARGUMENTS...
install_wheels() {
    "$python" - >"$system/requirements.txt" <<'END'
import tomllib

with open("pyproject.toml", "rb") as file:
    project = tomllib.load(file)["project"]
print(*project["dependencies"], *project["optional-dependencies"]["view"], sep="\n")
END
    "$python" -m pip install -q --upgrade --target "$system/packages" --only-binary :all: \
        -r "$system/requirements.txt" pytest pytest-xdist hypothesis --python-version "$@"
    touch "$system/ready"
}

# build_kernels COMPILER FLAGS NAME [SETUP_ARGUMENTS...], through setup.py so that its flags apply
build_kernels() {
    (cd "$work" && CC=$1 LDSHARED="$1 -shared" CFLAGS="$2" "$python" setup.py -q build_ext -b build "${@:4}")
    mv "$work/build/photocd/kernels/_speedups.abi3.so" "$work/photocd/kernels/$3"
}

# compare_conversions OTHER_PYTHON...
compare_conversions() {
    cp "$picture" "$work/IMG0004.PCD"
    (cd "$work" && "$@" -m photocd --version) | grep "(C kernels)"
    while read -r name options; do
        read -ra options <<<"$options"
        (cd "$work" && "$@" -m photocd convert IMG0004.PCD -o "there/$name" "${options[@]}" </dev/null)
        (cd "$root" && "$python" -m photocd convert "$work/IMG0004.PCD" -o "$work/here/$name" "${options[@]}" >/dev/null)
        cmp "$work/here/$name" "$work/there/$name"
    done <<'END'
print.jpg
print.png --level 4base
wide.tif --depth 16 --space prophoto --level 4base
END
}
