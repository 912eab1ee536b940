#!/usr/bin/env bash
# Times `railverify check` on generated networks in each format, with signals and routes.
# Usage: benches/layouts.sh [TRACKS]    (default 100000; it also runs a half and a quarter as many)
set -euo pipefail
cd "$(dirname "$0")/.."
cargo build --release --quiet
exec python3 benches/layouts.py "${CARGO_TARGET_DIR:-target}/release/railverify" "$@"
