#!/usr/bin/env bash
# Usage: without_gnu.sh
# Runs make where GNU's tools are missing, on the libraries that cargo has already built.
set -euo pipefail
. tests/install/common.sh
mkdir "$work/bin"

# refuse TOOL PATTERN: the tool fails if its arguments match the pattern.
refuse() {
    printf '#!/bin/sh\ncase "$*" in %s) exit 1 ;; esac\nexec "%s" "$@"\n' "$2" "$(command -v "$1")" >"$work/bin/$1"
    chmod +x "$work/bin/$1"
}

# make_in BUILD_FOLDER ARGUMENTS...
make_in() {
    PATH=$work/bin:$PATH run_make BUILD="$1" "${@:2}"
}

echo "make, and make install without cargo, where readelf and cp --parents fail"
refuse readelf '*'
refuse cp '*--parents*'
make_in "$work/first"
touch "$work/made"
make_in "$work/first" install CARGO=true PREFIX="$work/prefix"
[[ -z $(find "$work/first" -newer "$work/made") ]] || fail "an installation as root would write into the build folder"
[[ -s $work/prefix/share/doc/saddlepoint/NOTICES-crates.txt ]] || fail "the notices were not installed"

echo "make without binutils"
for tool in objcopy ar nm ranlib strip objdump; do
    refuse $tool '*'
done
refuse ld '*--help* | *--relocatable*'
make_in "$work/second" CARGO=true
quietly "$work/second/saddlepoint-solve" --version
prints "$work/second/c_examples/minimal" <(echo 'x = (0.5, 1.5, 0.5)')
