"""Times `railverify interlock`, beside ABC's `pdr` on the same model. The real stations need RAILVERIFY_CORPUS."""

import csv
import json
import os
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

from timing import HERE, Timed, race, target

ABC_SECONDS = 40
Rows = list[dict[str, str]]
# A step along a path: the element, the position that it needs, and the joint beyond it.
Step = tuple[str, str, str]


def write(path: Path, rows: Rows) -> None:
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)


def read(path: Path, delimiter: str = ",") -> Rows:
    return list(csv.DictReader(path.read_text().splitlines(), delimiter=delimiter))


def throats(lines: int, stages: int, count: int) -> Rows:
    """Parallel lines through `count` throats, with a platform on each line between them. In each stage of a throat,
    every other pair of lines has a crossover."""
    plan: Rows = []
    last = [f"west{line}" for line in range(lines)]

    def add(kind: str, *at: str) -> str:
        plan.append({"id": f"{kind[0].upper()}{len(plan)}", "kind": kind, "at": " ".join(at), "section": ""})
        return plan[-1]["id"]

    def extend(line: int, kind: str, *others: str, is_facing: bool = True) -> str:
        ends = [last[line], f"j{len(plan)}"]
        last[line] = ends[1]
        return add(kind, *(ends if is_facing else ends[::-1]), *others)

    stands = []
    for throat in range(count + 1):
        for line in range(lines):
            start = last[line]
            platform = extend(line, "track")
            stands += [(start, platform)] * (throat > 0) + [(last[line], platform)] * (throat < count)
        for stage in range(stages * (throat < count)):
            for line in range(stage % 2, lines - 1, 2):
                link, pair = f"x{len(plan)}", (line, line + 1)[:: 1 if stage % 4 < 2 else -1]
                extend(pair[0], "point", link)
                extend(pair[1], "point", link, is_facing=False)
    for joint, platform in stands:
        add("signal", joint, next(it["id"] for it in plan if joint in it["at"].split() and it["id"] != platform))
    return plan


def control_table(plan: Rows) -> Rows:
    """A route for each path from a signal. Routes that share an element conflict."""
    signals = {tuple(it["at"].split()): it["id"] for it in plan if it["kind"] == "signal"}
    steps: dict[str, list[Step]] = defaultdict(list)
    for it in (it for it in plan if it["kind"] != "signal"):
        first, *others = it["at"].split()
        for other, position in zip(others, ["normal", "reverse"] if it["kind"] == "point" else [""]):
            steps[first].append((it["id"], position, other))
            steps[other].append((it["id"], position, first))
    routes: list[tuple[str, str, str, list[Step], set[str]]] = []
    for (joint, element), signal in signals.items():
        waiting = [[step] for step in steps[joint] if step[0] == element]
        while waiting:
            path = waiting.pop()
            element, _, joint = path[-1]
            onward = [step for step in steps[joint] if step[0] != element]
            if stop := signals.get((joint, onward[0][0])) if onward else joint:
                routes.append((f"R{len(routes)}", signal, stop, path, {step[0] for step in path}))
            else:
                waiting += [[*path, step] for step in onward]
    return [
        {
            "route": name,
            "from": signal,
            "to": stop,
            "points": " ".join(f"{element}={position}" for element, position, _ in path if position),
            "clear": " ".join(step[0] for step in path),
            "conflicts": " ".join(other[0] for other in routes if other[0] != name and other[4] & elements),
        }
        for name, signal, stop, path, elements in routes
    ]


def without(table: Rows, deletion: dict[str, str]) -> Rows:
    def edited(row: dict[str, str]) -> dict[str, str]:
        kept = [word for word in row[deletion["column"]].split() if word != deletion["deleted"]]
        return {**row, deletion["column"]: " ".join(kept)}

    return [edited(row) if row["route"] == deletion["route"] else row for row in table]


def main(binary: str) -> int:
    program, met = Path(binary).resolve(), []
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)

        def decide(name: str, plan: Path, table: Rows, *flags: str) -> tuple[Timed, int | None]:
            """With the length of the run, or None if the table is proved."""
            write(folder / "table.csv", table)
            run = Timed(name, [program, "interlock", plan, "--table", "table.csv", "--format=json", *flags], folder)
            run.run()
            result = json.loads(run.output)["results"][0]
            return run, None if result["verdict"] == "proved" else len(result["counterexample"]["events"])

        def beside_abc(plan: Path, is_safe: bool) -> Timed:
            run, length = decide(plan.stem, plan, read(plan.with_stem(f"{plan.stem}-table")))
            assert (length is None) == is_safe, plan
            Timed("", [program, "export", "aiger", plan, "--table", "table.csv", "--out", "model.aig"], folder).run()
            abc = Timed("  ABC", ["berkeley-abc", "-c", f"read model.aig; pdr -T {ABC_SECONDS}"], folder)
            race(run, abc, runs=1)
            print(" ", abc.output.strip().splitlines()[-1])
            assert ("was asserted" if is_safe else "Property proved") not in abc.output, plan
            return run

        def judge(what: str, runs: list[Timed], seconds: float) -> None:
            worst = max(run.wall for run in runs)
            met.append(target(f"seconds for {what}, at most {seconds}", worst, worst <= seconds))

        for plan in (HERE / f"../tests/acceptance/stations/{name}.csv" for name in ["junction", "loop", "terminus"]):
            runs, table = [beside_abc(plan, True)], read(plan.with_stem(f"{plan.stem}-table"))
            for row in read(plan.with_name(f"{plan.stem}-deletions.tsv"), "\t"):
                for release in ["whole", "sectional"]:
                    run, length = decide("", plan, without(table, row), "--release", release)
                    assert str(length or "safe") == row[release], row
                    runs.append(run)
            judge("it or any deletion", runs, 0.2)

        corpus = os.environ.get("RAILVERIFY_CORPUS", "")
        for name in ["drain", "gretz-armainvilliers", "swtbahn-full"] if corpus else []:
            plan = Path(corpus, f"stations/{name}.csv").resolve()
            runs, listed = [beside_abc(plan, name != "swtbahn-full")], plan.with_name(f"{name}-deletions.tsv")
            for row in read(listed, "\t") if listed.exists() else []:
                run, length = decide("", plan, without(read(plan.with_stem(f"{name}-table")), row))
                assert length and length <= int(row["at_most"]), row
                runs.append(run)
            judge("it or any listed deletion", runs, 10)

        for shape in [(4, 4, 30), (6, 7, 6)]:
            rows = throats(*shape)
            write(folder / "plan.csv", rows)
            table = control_table(rows)
            assert len(table) >= 1000, len(table)
            name = f"{len(table)} routes, {sum(len(row['conflicts'].split()) for row in table)} conflicts"
            run, length = decide(name, folder / "plan.csv", table)
            race(run, runs=0)
            assert length is None
            judge("it", [run], 60)
            met.append(target("MB for it, at most 2048", run.megabytes, run.megabytes <= 2048))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
