#!/usr/bin/env bash
# Times `railverify check` on large architectures, and sqlite3 on the same work.
# Usage: benches/check.sh [FACTS]    (default 1000000; it also runs ten times as many)
set -euo pipefail
cd "$(dirname "$0")/.."
cargo build --release --quiet
exec python3 benches/check.py "${CARGO_TARGET_DIR:-target}/release/railverify" "$@"
