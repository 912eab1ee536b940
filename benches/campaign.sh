#!/usr/bin/env bash
# Compares the engines with plain enumeration on some hundred thousand random cases. See docs/testing.md.
# Usage: benches/campaign.sh [PART...] [--jobs N] [--percent N]
set -euo pipefail
cd "$(dirname "$0")/.."
# Optimised, but with the assertions and the overflow checks of a test build.
own=profile.release.package.railverify
binary=$(cargo test --release --locked --lib --no-run \
  --config $own.debug-assertions=true --config $own.overflow-checks=true 2>&1 |
  tee /dev/stderr | sed -n 's/.*Executable .*(\(.*\))/\1/p')
# The name of the folder follows the binary, so an interrupted run goes on and a changed one starts afresh.
exec python3 benches/campaign.py "$binary" "${CARGO_TARGET_DIR:-target}/campaign/$(cksum <"$binary" | cut -d' ' -f1)" "$@"
