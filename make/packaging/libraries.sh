#!/bin/sh
# Usage: libraries.sh CARGO_ARCHIVE VERSION FOLDER
# Makes the libraries that are installed from the static archive that cargo built.
#
# Cargo's shared library has no soname, so programs can run against it where it lies; this one has. Cargo's archive
# exposes all of Rust's runtime, which clashes with a second Rust library; in this one only sp_* is global.
set -eu
archive=$1 version=$2 folder=$3
soname=libsaddlepoint.so.${version%%.*}
object=$folder/saddlepoint.o

mkdir -p "$folder"
include=$(dirname "$0")/../../include
roots=$(sed -n 's/^[a-z].*[ *]\(sp_[a-z0-9_]*\)(.*/--undefined=\1/p' \
    "$include/saddlepoint.h" "$include/saddlepoint_backend.h")
# Under -static, libgfortran sees that threads are linked and calls these through weak references, which are null
# unless something else asks for them.
for name in mutex_init mutex_destroy mutex_lock mutex_trylock mutex_unlock cond_init cond_destroy cond_wait \
    cond_broadcast create join self key_create key_delete getspecific setspecific; do
    roots="$roots --undefined=pthread_$name"
done
# A section group whose symbol is local could be dropped for another library's, so the groups are dissolved.
# shellcheck disable=SC2086
"${LD:-ld}" --relocatable --gc-sections --force-group-allocation $roots "$archive" -o "$object"
"${OBJCOPY:-objcopy}" --wildcard --keep-global-symbol='sp_*' --strip-debug \
    --remove-section=.llvmbc --remove-section=.llvmcmd "$object"

# For nodelete, see build.rs.
# shellcheck disable=SC2086
${CC:-cc} -shared ${LDFLAGS:-} -Wl,-soname,"$soname" -Wl,--gc-sections,-z,nodelete,-z,defs,-z,relro,-z,now \
    "$object" -lpthread -ldl -lm -o "$folder/libsaddlepoint.so.$version"
ln -sf "libsaddlepoint.so.$version" "$folder/$soname"
ln -sf "$soname" "$folder/libsaddlepoint.so"

rm -f "$folder/libsaddlepoint.a"
"${AR:-ar}" rcsD "$folder/libsaddlepoint.a" "$object"
rm "$object"
