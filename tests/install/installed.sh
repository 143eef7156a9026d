#!/usr/bin/env bash
# Usage: installed.sh DIST CARGO_ARCHIVE CARGO_SHARED_LIBRARY
# Uses an installation and the archive of `make dist` as the docs say to.
set -euo pipefail
dist=$1 cargo_archive=$2 cargo_shared=$3
. tests/install/common.sh

files_under() {
    (cd "$1" && find . ! -type d -printf '%p %m %l\n' | sort)
}

# through_pkg_config PREFIX PATTERN builds and runs the programs of the docs whose names match.
through_pkg_config() (
    export PKG_CONFIG_PATH=$1/lib/pkgconfig
    cd "$(mktemp -d -p "$work")"
    read -ra cflags <<<"-Wall -Wextra -pedantic -Werror $(pkg-config --cflags saddlepoint)"
    read -ra shared <<<"$(pkg-config --libs saddlepoint) -Wl,-rpath,$(pkg-config --variable=libdir saddlepoint)"
    read -ra static <<<"-static $(pkg-config --static --libs saddlepoint)"
    gfortran -c "$(pkg-config --variable=fortran_source saddlepoint)"
    for source in "$project"/*/$2.{c,cpp,f90}; do
        [[ -e $source ]] || fail "no program matches $source"
        case $source in
        *.c) compiler=(cc -std=c99) objects=(program.o) ;;
        *.cpp) compiler=(c++ -std=c++17) objects=(program.o) ;;
        *.f90) compiler=(gfortran -std=f2008 -fcheck=all) objects=(program.o saddlepoint.o) ;;
        esac
        "${compiler[@]}" "${cflags[@]}" -c "$source" -o program.o
        quietly "${compiler[@]}" "${objects[@]}" "${shared[@]}" -o shared
        quietly "${compiler[@]}" "${objects[@]}" "${static[@]}" -o static
        for linkage in shared static; do
            linked_as $linkage $linkage
            prints ./$linkage "${source%.*}.expected"
        done
    done
)

solves_a_file() {
    printf '%s\n' '%%MatrixMarket matrix coordinate real symmetric' \
        '3 3 4' '1 1 1' '2 2 1' '3 1 1' '3 2 1' >"$work/w.mtx"
    quietly env -i "$1/bin/saddlepoint-solve" "$work/w.mtx"
}

# Ipopt's file finds the library beside it, and exports only what Ipopt looks up.
serves_ipopt() {
    local plugin=$1/lib/libsaddlepoint_ipopt.so
    [[ $(ldd "$plugin") == *"=> $1/lib/libsaddlepoint.so."* ]] || fail "$plugin does not find the library beside it"
    diff <(grep -o '\bma97_[a-z_]*(' ipopt/interface.h | tr -d '(' | sort) \
        <(nm --dynamic --defined-only --format=just-symbols "$plugin" | sort) || fail "$plugin exports other symbols"
}

# has_notices PREFIX: each crate whose source the binary names has its notice, and the texts are the crates' own.
has_notices() {
    local notices=$1/share/doc/saddlepoint crates crate
    crates=$(grep -aoE '/[a-z0-9_-]+-[0-9]+\.[0-9]+\.[0-9]+/src/' "$1/lib/libsaddlepoint.so" | sort -u |
        sed -E 's|/(.*)-([0-9.]+)/src/|\1 v\2|')
    [[ $crates == *'faer v'* ]] || fail "the library names no crates"
    while read -r crate; do
        grep -qxF "$crate" "$notices/NOTICES-crates.txt" || grep -q "<h3>.* ${crate% v*}-[0-9]" "$notices/NOTICES-rust.html" ||
            fail "$crate has no notice"
    done <<<"$crates"
    for text in 'Andrew Gallant' 'Alex Crichton' 'Timothy A. Davis' 'Mozilla Public License' 'UNICODE LICENSE'; do
        grep -qF "$text" "$notices/NOTICES-crates.txt" || fail "the notices lack '$text'"
    done
    ! grep -q '^syn v' "$notices/NOTICES-crates.txt" || fail "a crate that is not linked has a notice"
    grep -qF 'The Rust Standard Library' "$notices/NOTICES-rust.html" || fail "the standard library has no notice"
}

echo "make install"
prefix=$work/prefix
run_make install PREFIX="$prefix"
tests/install/symbols.sh "$prefix/include" "$cargo_archive" "$cargo_shared" \
    "$prefix"/lib/libsaddlepoint.{so,a}
solves_a_file "$prefix"
serves_ipopt "$prefix"
through_pkg_config "$prefix" 'example*'
through_cmake "$work/installed" -DCMAKE_PREFIX_PATH="$prefix"
files_under "$prefix" >"$work/installed.list"

echo "DESTDIR and make uninstall"
staging="$work/it's staged"
(umask 077 && run_make install DESTDIR="$staging" PREFIX="$work/final")
[[ ! -e $work/final ]] || fail "DESTDIR was ignored"
files_under "$staging$work/final" | diff "$work/installed.list" - || fail "DESTDIR or umask changes what is installed"
run_make uninstall DESTDIR="$staging" PREFIX="$work/final"
[[ -z $(files_under "$staging") ]] || fail "uninstall left files under DESTDIR"
touch "$prefix/lib/another.so"
run_make uninstall PREFIX="$prefix"
[[ $(cd "$prefix" && find . ! -type d -o -name '*saddlepoint*') == ./lib/another.so ]] || fail "uninstall is inexact"

echo "make dist"
mkdir "$work/moved"
tar -xzpf "$dist" -C "$work/moved" --strip-components=1
files_under "$work/moved" | diff "$work/installed.list" - || fail "the archive differs from an installation"
! grep -rIlF -e "$checkout/" "$work/moved" || fail "the files above name the checkout"
solves_a_file "$work/moved"
serves_ipopt "$work/moved"
has_notices "$work/moved"
through_pkg_config "$work/moved" example1
through_cmake "$work/unpacked" -DCMAKE_PREFIX_PATH="$work/moved"

echo "cargo's own libraries"
cc -Iinclude "$project/c/example1.c" -L"${cargo_shared%/*}" -Wl,-rpath,"${cargo_shared%/*}" -lsaddlepoint \
    -o "$work/plain"
prints "$work/plain" "$project/c/example1.expected"
