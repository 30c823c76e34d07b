#!/usr/bin/env bash
# Installs the committed tree from its git URL and from its packaged crate, and uses each outside the checkout.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$root/target}/install

cargo package --quiet --locked --no-verify --manifest-path "$root/Cargo.toml"
cd "$work"
tar xf "$CARGO_TARGET_DIR"/package/meniscus-*.crate
cargo install --quiet --locked --root from-crate --path meniscus-*
cargo install --quiet --locked --root from-git --git "file://$root"
rm -r meniscus-*

for source in from-crate from-git; do
  "$source/bin/meniscus" init zalesak >"$source.toml"
  "$source/bin/meniscus" run "$source.toml"
  "$source/bin/meniscus" plot "results/$source"
  test -s "results/$source/plots/animation.gif"
done
echo "2 passed, 0 failed"
