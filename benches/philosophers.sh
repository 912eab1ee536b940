#!/usr/bin/env bash
# Times `explore` against Spin on the dining philosophers (B6), without and with assertions, and measures its memory
# on B7.
# Takes the binary. Fails if a count differs or a target is missed.
set -euo pipefail
railverify=$(realpath "$1")
model=$(realpath "$(dirname "$0")/philosophers.lts")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

# B6 in Promela, with one Spin step for each action. Forks are shared bits rather than processes on
# rendezvous channels, which keeps Spin's states small and its search fast.
# With an argument, each philosopher also has a bit for the fluent EATING, which adds no states.
seats=11
promela() {
    for ((i = 0; i < seats; i++)); do echo "bit fork$i${1:+, eating$i};"; done
    for ((i = 0; i < seats; i++)); do
        left=fork$i right=fork$(((i + 1) % seats))
        if ((i == 0)); then first=$left second=$right; else first=$right second=$left; fi
        echo "active proctype phil$i() { do :: d_step { !$first; $first = 1 }; d_step { !$second; $second = 1 };"
        if (($#)); then steps="eating$i = 1; d_step { $second = 0; eating$i = 0 }"; else steps="skip; $second = 0"; fi
        echo "    $steps; $first = 0 od }"
    done
}
promela >table.pml
spin -o1 -o2 -o3 -a table.pml
gcc -O2 -w -DNOREDUCE -DSAFETY -DNOFAIR -DNOBOUNDCHECK -o pan-depth pan.c
gcc -O2 -w -DNOREDUCE -DSAFETY -DNOFAIR -DNOBOUNDCHECK -DBFS -o pan-breadth pan.c
depth_first="./pan-depth -m1000000 -w22"
breadth_first="./pan-breadth -w22"

{
    cat "$model"
    echo "range Seats = 0..$((seats - 1))
        fluent EATING[i:Seats] = <phil[i].eat, phil[i].{left, right}.put>
        assert APART = []forall [i:Seats] !(EATING[i] && EATING[(i + 1) % $seats])
        assert FED = []<>EATING[Seats]"
} >asserted.lts
apart=true fed=false
for ((i = 0; i < seats; i++)); do
    apart+=" && !(eating$i && eating$(((i + 1) % seats)))" fed+=" || eating$i"
done
{ promela fluents; echo "ltl apart { [] ($apart) }"; } >apart.pml
spin -o1 -o2 -o3 -a apart.pml >/dev/null
gcc -O2 -w -DNOREDUCE -DSAFETY -DNOFAIR -DNOBOUNDCHECK -o apart-depth pan.c
gcc -O2 -w -DNOREDUCE -DSAFETY -DNOFAIR -DNOBOUNDCHECK -DBFS -o apart-breadth pan.c
{ promela fluents; echo "ltl fed { [] <> ($fed) }"; } >fed.pml
spin -o1 -o2 -o3 -a fed.pml >/dev/null
gcc -O2 -w -DNOREDUCE -DNOFAIR -DNOBOUNDCHECK -o fed pan.c
apart_depth="./apart-depth -m2000000 -w22"
apart_breadth="./apart-breadth -w22"
fed_nested="./fed -a -m2000000 -w22"
$fed_nested >spin.txt
grep -q 'errors: 0' spin.txt
if grep -q 'depth too small' spin.txt; then exit 1; fi

for pan in "$depth_first" "$breadth_first" "$apart_depth" "$apart_breadth"; do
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
    -n 'Spin, breadth first' "$breadth_first" \
    -n 'railverify, safety' "'$railverify' explore asserted.lts --process B6 --assert APART" \
    -n 'Spin, safety, depth first' "$apart_depth" \
    -n 'Spin, safety, breadth' "$apart_breadth" \
    -n 'railverify, liveness' "'$railverify' explore asserted.lts --process B6 --assert FED --unfair" \
    -n 'Spin, liveness' "$fed_nested"
for process in B6 B7; do
    /usr/bin/time -f '%e %M' -o "$process.time" "$railverify" explore "$model" --process $process --timeout 10m >"$process.txt"
done
grep -h 'states,' B7.txt

python3 - <<'PYTHON'
import json, sys

results = json.load(open("times.json"))["results"]
for result in results:
    print(f"{result['command']:26} {result['median']:6.2f} s median, {result['user'] + result['system']:5.2f} s of CPU")
times = [result["median"] for result in results]
ratios = {"plain": min(times[2:4]) / times[0], "safety": min(times[5:7]) / times[4], "liveness": times[8] / times[7]}
for name, ratio in ratios.items():
    print(f"{name}: {ratio:.1f} times as fast as the fastest Spin (target: 2)")
megabytes = {}
for process in ("B6", "B7"):
    seconds, kibibytes = open(f"{process}.time").read().split()
    megabytes[process] = int(kibibytes) * 1024 / 1e6
    print(f"{process}: {seconds} s, {megabytes[process]:.0f} MB")
sys.exit(0 if min(ratios.values()) >= 2 and megabytes["B7"] <= 600 else "a target is missed")
PYTHON
