#!/usr/bin/env bash
# Usage: from_source.sh CARGO_RELEASE_FOLDER
# Builds from a git URL, with FetchContent and as a Rust dependency, and from the crate that `cargo package` makes.
set -euo pipefail
built=$1
. tests/install/common.sh
unset MAKEFLAGS

# The checkout as it stands, committed or not. Cargo names its clones after the repository, which lets us remove them.
repository=$work/${work##*/}
trap 'rm -rf "$work" "${CARGO_HOME:-$HOME/.cargo}"/git/{db,checkouts}/"${work##*/}"-*' EXIT
mkdir "$repository"
tar -c --exclude=./.git --exclude=./target --exclude-caches-all . | tar -x --no-same-owner -C "$repository"
git -C "$repository" init --quiet --initial-branch=main
git -C "$repository" add --all
git -C "$repository" -c user.name=test -c user.email=test@example.invalid -c commit.gpgsign=false commit --quiet -m test

# To save minutes, these builds start from the dependencies that are already compiled, and do not optimise the crate.
export CARGO_TARGET_DIR=$work/target
mkdir -p "$CARGO_TARGET_DIR/release" "$work/.cargo"
tar -c -C "$built" --format=posix --exclude='*saddlepoint*' .fingerprint build deps |
    tar -x -C "$CARGO_TARGET_DIR/release"
printf '[profile.release.package.saddlepoint]\nopt-level = 0\n' >"$work/.cargo/config.toml"

echo "FetchContent"
through_cmake "$work/fetched" -DURL="file://$repository" -DSADDLEPOINT_CARGO_TARGET_DIR="$CARGO_TARGET_DIR"
fetched=$work/fetched/_deps/saddlepoint-src
quietly make -C "$fetched" install PREFIX="$work/prefix"
written=$(git -C "$fetched" status --porcelain --ignored)
[[ -z $written ]] || fail "a build wrote into the source tree: $written"

echo "a Rust program"
tests/doc_programs.sh docs/rust.md rust rs "$work/user/src/bin"
cp Cargo.lock "$work/user"
cat >"$work/user/Cargo.toml" <<END
[package]
name = "user"
edition = "2024"

[dependencies]
saddlepoint = { git = "file://$repository" }

[lints.rust]
warnings = "deny"

$(awk '/^\[/ { in_profile = /^\[profile/ } in_profile' Cargo.toml)
END
(cd "$work/user" && quietly cargo build --release)
for expected in "$work"/user/src/bin/*.expected; do
    prints "$CARGO_TARGET_DIR/release/$(basename "$expected" .expected)" "$expected"
done

# Cargo's own verification is this build, but in the profile whose dependencies are not compiled yet.
echo "cargo package"
(cd "$repository" && quietly cargo package --locked --no-verify)
mkdir "$work/crate"
tar -xzf "$CARGO_TARGET_DIR"/package/saddlepoint-*.crate -C "$work/crate" --strip-components=1 --touch
(cd "$work/crate" && quietly cargo build --release --locked)
