"""Times `railverify prove` on the published models of tests/acceptance/steps, and on claims that are easy to stall on."""

import json
import sys
from pathlib import Path

from timing import HERE, Timed, race, target

TRAPS = ["more-is-worse", "lemmas-imply", "four-variables", "consistent-point", "consistent-route"]


def main(binary: str) -> int:
    folder, met = HERE / "../tests/acceptance", []
    groups = [(sorted(folder.glob("steps/*.props")), 1, 5), ([folder / f"traps/{it}.props" for it in TRAPS], 10, 1)]
    for files, seconds, times in groups:
        runs = [Timed(file.name, [Path(binary).resolve(), "prove", "--format", "json", file], folder) for file in files]
        race(*runs, runs=times)
        results = [(run.name, result) for run in runs for result in json.loads(run.output)["results"]]
        wrong = [(name, result["claim"]) for name, result in results if result["verdict"] != result["expected"]]
        slowest = max(run.wall for run in runs)
        met.append(target(f"claims that are not as their files say, none of {len(results)} {wrong or ''}", len(wrong), not wrong))
        met.append(target(f"seconds for any file, at most {seconds}", slowest, slowest <= seconds))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
