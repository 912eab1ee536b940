#!/usr/bin/env bash
# Times `explore` against Spin on the dining philosophers (B6), and measures its memory on B7.
# Takes the binary. Fails if a count differs or a target is missed.
set -euo pipefail
railverify=$(realpath "$1")
model=$(realpath "$(dirname "$0")/philosophers.lts")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

# B6 in Promela, with one Spin step for each action. Forks are shared bits rather than processes on
# rendezvous channels, which keeps Spin's states small and its search fast.
seats=11
{
    for ((i = 0; i < seats; i++)); do echo "bit fork$i;"; done
    for ((i = 0; i < seats; i++)); do
        left=fork$i right=fork$(((i + 1) % seats))
        if ((i == 0)); then first=$left second=$right; else first=$right second=$left; fi
        echo "active proctype phil$i() { do :: d_step { !$first; $first = 1 }; d_step { !$second; $second = 1 };"
        echo "    skip; $second = 0; $first = 0 od }"
    done
} >table.pml
spin -o1 -o2 -o3 -a table.pml
gcc -O2 -w -DNOREDUCE -DSAFETY -DNOFAIR -DNOBOUNDCHECK -o pan-depth pan.c
gcc -O2 -w -DNOREDUCE -DSAFETY -DNOFAIR -DNOBOUNDCHECK -DBFS -o pan-breadth pan.c
depth_first="./pan-depth -m1000000 -w22"
breadth_first="./pan-breadth -w22"

for pan in "$depth_first" "$breadth_first"; do
    $pan >spin.txt
    grep -q 'errors: 0' spin.txt
    grep -qE '^ *851001 states, stored' spin.txt
    # Spin counts the entry into the initial state as a transition.
    grep -qE '^ *6260498 transitions' spin.txt
done
for jobs in 1 2 7; do "$railverify" explore "$model" --process B6 --jobs $jobs >"jobs-$jobs.txt"; done
grep -q 'B6: 851001 states, 6260497 transitions' jobs-1.txt
cmp jobs-1.txt jobs-2.txt
cmp jobs-1.txt jobs-7.txt

hyperfine --shell=none --warmup 1 --runs "${RUNS:-5}" --export-json times.json --style none \
    -n 'railverify B6, all cores' "'$railverify' explore '$model' --process B6" \
    -n 'railverify B6, one core' "'$railverify' explore '$model' --process B6 --jobs 1" \
    -n 'Spin, depth first' "$depth_first" \
    -n 'Spin, breadth first' "$breadth_first"
for process in B6 B7; do
    /usr/bin/time -f '%e %M' -o "$process.time" "$railverify" explore "$model" --process $process --timeout 10m >"$process.txt"
done
grep -h 'states,' B7.txt

python3 - <<'PYTHON'
import json, sys

results = json.load(open("times.json"))["results"]
for result in results:
    print(f"{result['command']:26} {result['median']:6.2f} s median, {result['user'] + result['system']:5.2f} s of CPU")
ratio = min(result["median"] for result in results[2:]) / results[0]["median"]
print(f"{ratio:.1f} times as fast as the faster Spin (target: 2)")
megabytes = {}
for process in ("B6", "B7"):
    seconds, kibibytes = open(f"{process}.time").read().split()
    megabytes[process] = int(kibibytes) * 1024 / 1e6
    print(f"{process}: {seconds} s, {megabytes[process]:.0f} MB")
sys.exit(0 if ratio >= 2 and megabytes["B7"] <= 600 else "a target is missed")
PYTHON
