# Sourced by the tests of this folder, from the top of the checkout. They work in a temporary folder outside it.
checkout=$PWD
work=$(mktemp -d -t saddlepoint-test-XXXXXXXX)
trap 'rm -rf "$work"' EXIT
unset LD_LIBRARY_PATH DESTDIR LIBDIR

fail() {
    echo "FAILED: $*" >&2
    exit 1
}

# Shows a command's output only if it fails.
quietly() {
    "$@" >"$work/log" 2>&1 || { cat "$work/log" >&2; fail "$*"; }
}

# The folders of `make test LIBDIR=...` would reach this make too, and take the tests out of their own.
run_make() {
    quietly "$MAKE" DESTDIR= LIBDIR= "$@"
}

# prints PROGRAM FILE
prints() {
    "$1" >"$work/output" || fail "$1 exited with $?"
    diff "$2" "$work/output" || fail "$1 does not print what the docs say"
}

# linked_as shared|static PROGRAM
linked_as() {
    local found=static
    [[ $(readelf --dynamic "$2") != *'[libsaddlepoint.so.'[0-9]* ]] || found=shared
    [[ $found == "$1" ]] || fail "$2 is linked $found"
}

# The programs of the docs, in a CMake project.
project=$work/project
tests/doc_programs.sh docs/c.md c c "$project/c"
tests/doc_programs.sh docs/cpp.md cpp cpp "$project/cpp"
tests/doc_programs.sh docs/fortran.md fortran f90 "$project/f90"
cp tests/install/CMakeLists.txt "$project"

# through_cmake BUILD_FOLDER CMAKE_ARGUMENTS...
through_cmake() {
    local build=$1 language linkage
    shift
    quietly cmake -S "$project" -B "$build" "$@"
    quietly env -u MAKEFLAGS cmake --build "$build" --parallel "$(nproc)"
    for language in c cpp f90; do
        for linkage in shared static; do
            linked_as $linkage "$build/${language}_$linkage"
            prints "$build/${language}_$linkage" "$project/$language/example1.expected"
        done
    done
}
