#!/usr/bin/env bash
# Times `railverify check` on large members of each example grammar, and on near misses.
# Usage: benches/membership.sh [TRACKS]    (default 100000)
set -euo pipefail
cd "$(dirname "$0")/.."
cargo build --release --quiet
exec python3 benches/membership.py "${CARGO_TARGET_DIR:-target}/release/railverify" "$@"
