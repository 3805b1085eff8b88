#!/bin/sh
# Builds the Rust core as src/libleadline.a. Both Makevars files run it from src/, Windows with a target.
# LEADLINE_TARGET_DIR keeps cargo's work between builds. Without it, nothing is left behind.
set -eu

triple=${1:-}
work=${LEADLINE_TARGET_DIR:-rust/target}
PATH="$PATH:${HOME:-}/.cargo/bin"
set -- --release --locked --lib --jobs "${CARGO_BUILD_JOBS:-2}" --manifest-path rust/Cargo.toml --target-dir "$work"
[ -z "$triple" ] || set -- "$@" --target "$triple"
trap 'rm -rf rust/target rust/vendor rust/.cargo' EXIT

# A release holds its crates, so it needs no network and writes nothing in the user's home.
if [ -f rust/vendor.tar.xz ]; then
  tar -xf rust/vendor.tar.xz -C rust
  mkdir -p rust/.cargo
  printf '[source.crates-io]\nreplace-with = "vendored"\n[source.vendored]\ndirectory = "vendor"\n' >rust/.cargo/config.toml
  CARGO_HOME=rust/.cargo
  export CARGO_HOME
  set -- "$@" --offline
fi

cargo build "$@"
cp "$work/$triple/release/libleadline.a" libleadline.a
