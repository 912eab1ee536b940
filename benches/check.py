"""Generates large architectures, times `railverify check` on them, and verifies its counts."""

import contextlib
import json
import random
import sys
import tempfile
from pathlib import Path

from timing import HERE, Timed, race, target

TEXT_COLUMNS = ("shows", "prescribes", "current")


def train(size):
    """A ring of routes, each with switches, sensors and segments, and a few faults of every kind."""
    dice = random.Random(1)
    rarely = lambda percent: dice.random() * 100 < percent
    routes = max(2, size // 1130)
    serial, previous = 0, "sw1"

    def fresh(prefix):
        nonlocal serial
        serial += 1
        return f"{prefix}{serial}"

    for number in range(routes):
        route, semaphore = f"route{number}", f"sem{number}"
        yield from [("Route", route), ("Semaphore", semaphore), ("active", route)]
        yield "shows", semaphore, "STOP" if rarely(10) else "GO"
        yield "exit", route, f"sem{(number + 1) % routes}"
        if not rarely(7):
            yield "entry", route, semaphore
        for _ in range(dice.randint(1, 19)):
            switch, position = fresh("sw"), fresh("swp")
            setting = dice.choice(["STRAIGHT", "DIVERGING"])
            yield from [("Switch", switch), ("follows", route, position), ("target", position, switch)]
            yield from [("prescribes", position, setting), ("current", switch, "FAILURE" if rarely(2) else setting)]
            if previous != switch:
                yield "connects", previous, switch
            previous, is_monitored = switch, not rarely(2)
            for _ in range(dice.randint(1, 8)):
                sensor = fresh("sensor")
                yield "Sensor", sensor
                if is_monitored:
                    yield "monitored_by", switch, sensor
                if not rarely(4):
                    yield "requires", route, sensor
                for _ in range(6 if rarely(5) else 5):
                    segment, metres = fresh("seg"), dice.randint(1, 1000)
                    yield from [("Segment", segment), ("length", segment, 1 - metres if rarely(2) else metres)]
                    yield from [("monitored_by", segment, sensor), ("connects", previous, segment)]
                    previous = segment
    yield "connects", previous, "sw1"


def network(size, parts, branching):
    """A member of G1 in `parts` lines, in random order. Also gives the number of nodes in each."""
    dice = random.Random(2)
    facts, sizes, serial = [], [], 0

    def place(kind):
        nonlocal serial
        serial += 1
        facts.append((kind, f"{kind[0].lower()}{serial}"))
        return facts[-1][1]

    for part in range(1, parts + 1):
        before = serial
        paths = [(place("Platform1"), place("Platform1"))]
        while len(facts) + 3 * len(paths) < size * part // parts:
            at = dice.randrange(len(paths))
            (a, b), paths[at] = paths[at], paths[-1]
            paths.pop()
            production = dice.choice(["halt", "siding", "passing"]) if branching else "halt"
            j = place("Platform2" if production == "halt" else "Junction")
            k = place("Junction") if production == "passing" else j
            paths += [(a, j), (k, b)]
            paths += [(j, k)] * 2 if production == "passing" else [(j, place("Platform1"))] if production == "siding" else []
        for ends in paths:
            track = place("Track")
            facts.extend(("connection", track, end) for end in ends)
        sizes.append(serial - before)
    dice.shuffle(facts)
    return facts, sizes


def write(facts, path, tables=None):
    """As .arch, and if `tables` is a folder also as one CSV file a relation. Returns how many."""
    count, files = 0, {}
    with open(path, "w") as arch, contextlib.ExitStack() as stack:
        for count, (relation, *values) in enumerate(facts, 1):
            if tables:
                if relation not in files:
                    files[relation] = stack.enter_context(open(tables / f"{relation}.csv", "w"))
                files[relation].write(",".join(map(str, values)) + "\n")
            if relation in TEXT_COLUMNS:
                values[1] = f'"{values[1]}"'
            arch.write(f"{relation}({', '.join(map(str, values))})\n")
    return count


def main(binary, size=1_000_000):
    binary, size, met = Path(binary).resolve(), int(size), []
    with tempfile.TemporaryDirectory() as folder:
        folder = Path(folder)

        def check(name, file, spec, *flags):
            return Timed(name, [binary, "check", file, "--spec", spec, "--format", "json", *flags], folder)

        spec = HERE / "train.props"
        count, tenfold = write(train(size), folder / "1.arch", folder), write(train(10 * size), folder / "10.arch")
        (folder / "1.json").write_text(json.dumps({"facts": list(train(size))}))
        small = check(f"six constraints, {count} facts", "1.arch", spec)
        single = check("  on one thread", "1.arch", spec, "--jobs", "1")
        from_json = check("  from JSON", "1.json", spec)
        sqlite = Timed("  sqlite3", ["sqlite3", "-bail", ":memory:", f".read '{HERE / 'train.sql'}'"], folder)
        large = check(f"six constraints, {tenfold} facts", "10.arch", spec)
        race(small, single, from_json, sqlite, large)
        rows = [line.split("|") for line in sqlite.output.splitlines() if "|" in line]
        counts = {name: int(number) for name, number in rows}
        assert counts == small.violations() == from_json.violations(), (counts, small.violations())
        met.append(target("times as fast as sqlite3, at least 5", sqlite.wall / small.wall, sqlite.wall >= 5 * small.wall))
        met.append(target("MB, at most 250", small.megabytes, small.megabytes <= 250))
        for what, growth in [("time", large.wall / small.wall), ("memory", large.megabytes / small.megabytes)]:
            met.append(target(f"times the {what} for ten times the facts, at most 12", growth, growth <= 12))

        for name, parts, branching in [("one network", 1, True), ("one line", 1, False), ("1000 networks", 1000, True)]:
            facts, sizes = network(size, parts, branching)
            name = f"connected, platform_in_reach: {name}, {write(facts, folder / 'g1.arch')} facts"
            both = check(name, "g1.arch", HERE / "../properties/g1.props", "--require", "connected,platform_in_reach")
            race(both)
            apart = sum(sizes) ** 2 - sum(nodes**2 for nodes in sizes)
            assert both.violations() == {"connected": apart, "platform_in_reach": 0}, both.violations()
            met.append(target("seconds, at most 3", both.wall, both.wall <= 3))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
