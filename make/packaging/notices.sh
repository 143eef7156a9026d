#!/bin/sh
# Usage: notices.sh FOLDER [PACKAGE]
# Writes the notices of the code that is linked into the library, or into another package of the workspace, from that code's
# own files: NOTICES-crates.txt, and NOTICES-rust.html for the standard library. Fails if either cannot be made.
set -eu
export LC_ALL=C
folder=$1 package=${2:-saddlepoint}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

fail() {
    echo "notices.sh: $1" >&2
    exit 1
}

# field MANIFEST KEY, from a manifest as cargo rewrites it for publishing.
field() {
    awk -v key="$2" '
        /^\[/ { in_package = $0 == "[package]" }
        in_package && $1 == key { found = 1; is_list = /\[$/; sub(/^[^=]*= */, "") }
        found { text = text $0; if (!is_list || /^\]/) exit }
        END { gsub(/^\[ *|,?\]$|"/, "", text); gsub(/, +/, ", ", text); print text }' "$1"
}

heading() {
    printf '\n================================================================================\n%s\n' "$1"
}

include() {
    printf '\n---- %s ----\n\n' "$1"
    cat "$2"
}

# The standard library's page omits some of its crates, such as addr2line. The whole toolchain's page has them.
omitted_from() {
    whole=$(dirname "$1")/COPYRIGHT.html
    [ -f "$whole" ] || return 0
    for library in "$("${RUSTC:-rustc}" --print target-libdir)"/lib*.rlib; do
        library=${library##*/lib}
        title="<h3>.* $(echo "${library%-*}" | sed 's/_/[-_]/g')-[0-9]"
        grep -q "$title" "$1" || echo "$title"
    done >"$work/omitted"
    grep -f "$work/omitted" "$whole" |
        awk 'FILENAME == "-" { wanted[$0]; next } /<h[23]|<\/body>/ { keep = $0 in wanted } keep' - "$whole"
}

# Unlike `cargo metadata`, a build fetches no crate that it does not need. But maturin has fetched them all, and has built
# the Python module with settings of its own.
describe_crates() {
    if [ "$package" = saddlepoint ]; then
        ${CARGO:-cargo} build --quiet --release --message-format json
    else
        ${CARGO:-cargo} metadata --quiet --format-version 1
    fi
}

# Macros and build scripts are not linked.
${CARGO:-cargo} tree --quiet --package "$package" --edges normal,no-proc-macro --prefix none --format '{p}' >"$work/tree"
awk '$1 !~ /^saddlepoint/ { print $1, $2 }' "$work/tree" | sort -u >"$work/linked"
[ -s "$work/linked" ] || fail "cargo did not list the crates"
describe_crates >"$work/described"
grep -o '"manifest_path":"[^"]*"' "$work/described" | cut -d '"' -f 4 | sort -u | while IFS= read -r manifest; do
    printf '%s v%s %s\n' "$(field "$manifest" name)" "$(field "$manifest" version)" "${manifest%/*}"
done >"$work/sources"

rust_notices=${RUST_NOTICES:-}
if [ -z "$rust_notices" ]; then
    sysroot=$("${RUSTC:-rustc}" --print sysroot) || sysroot=
    for candidate in "$sysroot"/share/doc/rust*/COPYRIGHT-library.html "$sysroot"/share/licenses/rust*/COPYRIGHT-library.html; do
        [ ! -f "$candidate" ] || rust_notices=$candidate
    done
fi

{
    echo "These Rust crates are linked into saddlepoint. For Rust's standard library, see NOTICES-rust.html."
    echo "Where a notice names a licence without giving its text, the text is at the end of this file."
    while read -r name version; do
        source=$(CRATE="$name $version " awk 'index($0, ENVIRON["CRATE"]) == 1 {
            print substr($0, length(ENVIRON["CRATE"]) + 1); exit }' "$work/sources")
        [ -n "$source" ] || fail "the source of $name $version was not found"
        heading "$name $version"
        for key in license authors repository; do
            value=$(field "$source/Cargo.toml" $key)
            [ -z "$value" ] || printf '%s: %s\n' $key "$value"
        done
        (cd "$source" && find . -type f ! -name '*.rs') | grep -Ei '/((un)?licen[cs]e|copying|copyright|notice|authors)' |
            sort | while IFS= read -r file; do include "${file#./}" "$source/$file"; done
    done <"$work/linked"
} >"$work/crates"

if [ -f "$rust_notices" ]; then
    grep -h -e '^license: ' -e '<b>License:</b>' "$work/crates" "$rust_notices" >"$work/named"
    heading "The texts of the licences" >>"$work/crates"
    for text in "$(dirname "$rust_notices")"/licenses/*.txt; do
        licence=$(basename "$text" .txt)
        if grep -qwF -e "$licence" "$work/named"; then include "$licence" "$text"; fi
    done >>"$work/crates"
fi
cat "$work/crates" >"$folder/NOTICES-crates.txt"
[ -f "$rust_notices" ] || fail "set RUST_NOTICES to the COPYRIGHT-library.html of this Rust toolchain"
{
    sed '/<\/body>/,$d' "$rust_notices"
    omitted_from "$rust_notices"
    echo '</body></html>'
} >"$folder/NOTICES-rust.html"
