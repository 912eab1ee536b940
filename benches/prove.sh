#!/usr/bin/env bash
# Times `railverify prove` on each given file: the median wall time and the peak memory of 11 runs.
set -euo pipefail
cd "$(dirname "$0")/.."
scripts/setup time
cargo build --release --locked --quiet

[ $# -gt 0 ] || set -- g1.props g2.props
log=$(mktemp)
trap 'rm -f "$log"' EXIT
for file in "$@"; do
  : >"$log"
  for _ in $(seq 11); do
    /usr/bin/time -a -o "$log" -f '%e %M' target/release/railverify prove "$file" >/dev/null
  done
  sort -n "$log" | awk -v file="$file" '
    NR == 6 { median = $1 }
    $2 > peak { peak = $2 }
    END { printf "%-24s %5.2f s %5.0f MB\n", file, median, peak / 1024 }'
done
