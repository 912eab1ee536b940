"""Times `railverify prove` on each file of properties/ that has claims."""

import re
import sys
from pathlib import Path

from timing import HERE, Timed, race, target


def main(binary):
    folder = HERE / "../properties"
    files = [file for file in sorted(folder.glob("*.props")) if re.search("^claim ", file.read_text(), re.MULTILINE)]
    runs = [Timed(file.name, [Path(binary).resolve(), "prove", file.name], folder) for file in files]
    race(*runs)
    assert all(re.search(r"All as expected", run.output) for run in runs), [run.output[-200:] for run in runs]
    first = [run for run in runs if run.name in ("g1.props", "g2.props")]
    met = []
    for which, group, seconds, memory in [("g1 and g2", first, 0.5, 150), ("any file", runs, 2, 300)]:
        wall, megabytes = max(run.wall for run in group), max(run.megabytes for run in group)
        met.append(target(f"seconds for {which}, at most {seconds}", wall, wall <= seconds))
        met.append(target(f"MB for {which}, at most {memory}", megabytes, megabytes <= memory))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
