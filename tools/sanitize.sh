#!/usr/bin/env bash
# Builds the C kernels in build/sanitized, and tries them there under AddressSanitizer and UBSan.
#
#   tools/sanitize.sh tests            the kernel and codec property tests
#   tools/sanitize.sh fuzz [SECONDS]   atheris, for that long on each target in turn (default 90)
#
# Needs clang with its runtime (Debian: clang libclang-rt-dev), and for fuzzing `pip install atheris`.
# PYTHON names the interpreter, and TARGETS may pick some targets. Finds are saved in build/fuzz.
set -euo pipefail
cd "$(dirname "$0")/.."
root=$PWD
python=$(realpath --no-symlinks "$(command -v "${PYTHON:-.venv/bin/python}")")
mode=${1:-}
if [[ $mode != tests && $mode != fuzz ]]; then
    sed -n '2,8s/^# \?//p' "$0" >&2
    exit 2
fi

work=build/sanitized/$mode
rm -rf "$work" && mkdir -p "$work"
cp -r photocd tests tools fixtures pyproject.toml "$work"
cd "$work"
find photocd -name '*.so' -delete

build_kernels() {
    clang -shared -fPIC -g -O2 -ffp-contract=off -DPHOTOCD_PORTABLE "$1" -fno-sanitize-recover=all \
        -I"$("$python" -c 'import sysconfig; print(sysconfig.get_paths()["include"])')" \
        photocd/kernels/c/*.c -o photocd/kernels/_speedups.abi3.so
}

# Python keeps memory at exit on purpose, and its own allocator would hide small overruns.
export ASAN_OPTIONS=detect_leaks=0 PYTHONMALLOC=malloc PYTHONPATH=$PWD OPENBLAS_NUM_THREADS=1

if [[ $mode == tests ]]; then
    build_kernels -fsanitize=address,undefined
    LD_PRELOAD=$(clang -print-file-name="libclang_rt.asan-$(uname -m).so") \
        "$python" -m pytest -q --capture=sys tests/kernels tests/imagepac/test_codec.py
    exit
fi
runtime=$("$python" -c 'import atheris; print(atheris.path())')/asan_with_fuzzer.so
for target in ${TARGETS:-kernels image_pac structure reading rescue repair raw_sectors disc_image cue_sheet toc_file zip_archive packed_forms sessions record extension any_file cube profile}; do
    # The kernels check their own arguments, and their target tries that. The others run many times faster without
    # the sanitizer, whose allocator is slow with large arrays.
    if [[ $target == kernels ]]; then
        build_kernels -fsanitize=address,undefined,fuzzer-no-link
        LD_PRELOAD=$runtime "$python" tools/fuzz.py "$target" "$root/build/fuzz" "${2:-90}"
    else
        build_kernels -O3
        PYTHONMALLOC=pymalloc "$python" tools/fuzz.py "$target" "$root/build/fuzz" "${2:-90}"
    fi
done
