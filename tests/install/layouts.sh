#!/usr/bin/env bash
# Usage: layouts.sh
# Installs with LIBDIR as packagers give it, and builds against each installation.
set -euo pipefail
. tests/install/common.sh

# builds_against PREFIX LIBDIR
builds_against() (
    export PKG_CONFIG_PATH=$2/pkgconfig
    [[ ! -e $1/lib/libsaddlepoint.so && ! -e $1/lib/pkgconfig ]] || fail "files went to lib and not to $2"
    # Without -r, read undoes the escapes of pkg-config.
    # shellcheck disable=SC2162
    read -a flags <<<"$(pkg-config --cflags --libs saddlepoint)"
    [[ ${flags[0]#-I} -ef $1/include && ${flags[1]#-L} -ef $2 ]] || fail "pkg-config gives ${flags[*]} for $2"
    cc "$project/c/example1.c" "${flags[@]}" -Wl,-rpath,"$2" -o "$work/program"
    prints "$work/program" "$project/c/example1.expected"

    rm -rf "$work/build"
    quietly cmake -S "$project" -B "$work/build" -DCMAKE_PREFIX_PATH="$2/cmake"
    quietly env -u MAKEFLAGS cmake --build "$work/build" --target c_shared
    prints "$work/build/c_shared" "$project/c/example1.expected"
)

# uninstalls ROOT MAKE_ARGUMENTS...
uninstalls() {
    run_make uninstall "${@:2}"
    [[ -z $(find "$1" ! -type d -o -name '*saddlepoint' -o -name '*saddlepoint_*') ]] || fail "uninstall ${*:2} left files"
}

# Each is used where DESTDIR put it, so it must also bear being moved.
# inside PREFIX LIBDIR FOLDER
inside() {
    echo "LIBDIR=$2"
    local arguments=(DESTDIR="$work/staged" PREFIX="$work/$1" LIBDIR="$2")
    run_make install "${arguments[@]}"
    builds_against "$work/staged$work/usr" "$work/staged$work/usr/$3"
    uninstalls "$work/staged" "${arguments[@]}"
}

inside usr lib64 lib64
inside usr/ "$work/usr//lib64/" lib64
# shellcheck disable=SC2016
inside usr '$(PREFIX)/lib/x86_64-linux-gnu' lib/x86_64-linux-gnu

echo "LIBDIR outside PREFIX"
prefix="$work/final/it's a&b" libdir="$work/final/it's a&b-lib"
run_make install DESTDIR="$work/package" PREFIX="$prefix" LIBDIR="$libdir"
[[ ! -e $work/final && ! -e $work/usr ]] || fail "DESTDIR was ignored"
mv "$work/package$work/final" "$work"
builds_against "$prefix" "$libdir"
uninstalls "$work/final" PREFIX="$prefix" LIBDIR="$libdir"
