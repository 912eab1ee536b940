"""Times `railverify prove` on each system of tests/acceptance/systems, and checks the length of each run."""

import json
import statistics
import sys
from pathlib import Path

from timing import HERE, Timed, race, target


def main(binary: str) -> int:
    folder = HERE / "../tests/acceptance/systems"
    command: list[str | Path] = [Path(binary).resolve(), "prove", "--format", "json"]
    runs = [Timed(file.name, [*command, file.name], folder) for file in sorted(folder.glob("*.props"))]
    race(*runs)
    results = {(run.name, result["claim"]): result for run in runs for result in json.loads(run.output)["results"]}
    wrong = [key for key, result in results.items() if result["verdict"] != result["expected"]]
    for line in (folder / "shortest.tsv").read_text().splitlines()[1:]:
        file, claim, steps = line.split("\t")
        if len(results[file, claim].get("counterexample", {}).get("steps", [])) != int(steps):
            wrong.append((file, claim))
    slowest, median = max(run.wall for run in runs), statistics.median(run.wall for run in runs)
    met = [
        target(f"claims that are not as their files say, none of {len(results)} {wrong or ''}", len(wrong), not wrong),
        target("seconds for any file, at most 5", slowest, slowest <= 5),
        target("seconds for the median file, at most 1", median, median <= 1),
    ]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
