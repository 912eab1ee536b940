"""Runs the random comparisons on many seeds, in batches on all cores, and adds up their outcomes."""

import argparse
import collections
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

INDUCTION, RULES, MEMBERSHIP = "prove::induction::tests", "prove::preservation::tests::random", "derive::membership::tests"
ALL = "prove::first_order::tests::differential"
# The test, its seeds and the seeds in a batch. A seed gives one property, six rules, or some dozens of architectures.
PARTS = {
    "property": (f"{INDUCTION}::agrees_with_enumeration_on_random_claims", 100_000, 2_000),
    "property-paths": (f"{INDUCTION}::agrees_with_enumeration_on_claims_about_paths", 2_000, 500),
    "property-for": (f"{INDUCTION}::agrees_with_enumeration_on_random_claims_for_every_value", 3_000, 250),
    "property-views": ("prove::views::tests::no_small_member_of_two_random_views_contradicts_a_proof", 400, 100),
    "rule": (f"{RULES}::agrees_with_applying_the_rule_to_all_small_members", 17_000, 200),
    "rule-guards": (f"{RULES}::agrees_where_rules_have_guards", 1_000, 50),
    "rule-for": (f"{RULES}::agrees_at_each_value_of_a_range", 400, 50),
    "rule-views": (f"{RULES}::agrees_on_two_views", 400, 50),
    "invariant": (f"{ALL}::verdicts_on_rules_agree_with_all_small_architectures", 600, 100),
    "invariant-planted": (f"{ALL}::no_query_denies_a_step_that_is_known_to_break_a_property", 2_000, 250),
    "consistency": (f"{ALL}::verdicts_on_consistency_agree_with_all_small_architectures", 400, 100),
    "system": ("prove::systems::tests::verdicts_and_shortest_runs_agree_with_a_naive_search", 100_000, 500),
    "system-planted": ("prove::systems::tests::no_query_denies_a_step_that_there_is", 10_000, 1_000),
    "station": ("prove::interlocking::tests::random_stations_get_the_verdict_of_exhaustive_search", 5_000, 250),
    "lies": ("kernel::tests::no_lie_about_a_grammar_is_accepted", 1_000, 50),
    "membership": (f"{MEMBERSHIP}::members_and_mutants_of_random_grammars_agree_with_enumeration", 4_500, 500),
    "membership-views": (f"{MEMBERSHIP}::members_and_mutants_of_two_random_views_agree_with_enumeration", 2_000, 500),
}
BATCH_SECONDS = 400


def batch(binary, logs, part, seeds):
    """Its outcomes, and what went wrong. A batch that has a log is not run again."""
    log = logs / f"{part}-{seeds.start}.log"
    if not log.exists():
        command = ["timeout", str(BATCH_SECONDS), binary, "--exact", PARTS[part][0], "--nocapture"]
        environment = {**os.environ, "RAILVERIFY_SEEDS": f"{seeds.start}..{seeds.stop}", "RUST_BACKTRACE": "0"}
        done = subprocess.run(command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, check=False)
        log.write_bytes(done.stdout)
    text = log.read_text()
    outcomes = {outcome: int(count) for count, outcome in re.findall(r"^tally (\d+) (.*)", text, re.MULTILINE)}
    return outcomes, None if "test result: ok. 1 passed" in text else f"FAILED: see {log}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", help="the library's test binary")
    parser.add_argument("logs", type=Path, help="a folder for each batch's output, which has every unknown case")
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)} (default: all)")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    parser.add_argument("--percent", type=int, default=100, help="of each part's batches, rounded up")
    arguments = parser.parse_args()
    arguments.logs.mkdir(parents=True, exist_ok=True)
    faults = []
    with ThreadPoolExecutor(arguments.jobs) as pool:
        for part in arguments.parts or PARTS:
            _, seeds, size = PARTS[part]
            batches = [range(first, min(first + size, seeds)) for first in range(0, seeds * arguments.percent // 100, size)]
            totals = collections.Counter()
            for outcomes, fault in pool.map(partial(batch, arguments.binary, arguments.logs, part), batches):
                totals.update(outcomes)
                faults += [fault] if fault else []
            print(f"{part}: {totals.total()} cases")
            for outcome, count in totals.most_common():
                print(f"  {count:7} {100 * count / totals.total():6.2f}%  {outcome}", flush=True)
    print("\n".join(faults) or "No disagreement.")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
