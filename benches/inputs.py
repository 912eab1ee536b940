"""Times systems, certificates, assertions and archives, at the usual size and at ten times that."""

import gzip
import subprocess
import sys
import tempfile
from pathlib import Path

from timing import HERE, Timed, race


def system(program: Path, folder: Path, stages: int) -> Timed:
    """One token goes round so many relations, each of which has its rule."""
    lines = ["set Client(c), idle();", "architecture free { idle(); }", "rule enter: [Client(c)] idle() => at0(c);"]
    lines += [f"set at{at}(c);" for at in range(stages)]
    lines += [f"rule to{at}: at{at - 1}(c) => at{at}(c);" for at in range(1, stages)]
    lines += [f"rule leave: at{stages - 1}(c) => idle();", "property mutex = forall a, b: at1(a) and at2(b) -> false;"]
    rules = ", ".join(f"to{at}" for at in range(1, stages))
    lines += [f"system Round {{ start free, Client; rules enter, {rules}, leave; }}", "claim Round satisfies mutex;"]
    (folder / f"{stages}.props").write_text("\n".join(lines))
    return Timed(f"a system of {stages + 1} rules", [program, "prove", f"{stages}.props"], folder)


def network(program: Path, facts: int) -> str:
    command = [str(program), "generate", str(HERE / "../properties/g1.props"), "--style", "G1", "--size", str(facts)]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def certificate(program: Path, folder: Path, facts: int) -> Timed:
    terms = ",\n".join(line for line in network(program, facts).splitlines() if line and not line.startswith("//"))
    (folder / f"{facts}.props").write_text(f'use "std:topology";\narchitecture net {{ {terms}; }}\nclaim net in G1;')
    command = [str(program), "prove", f"{facts}.props", "--certificate", f"{facts}.json"]
    subprocess.run(command, cwd=folder, capture_output=True, check=True)
    return Timed(f"the certificate of a member of {facts} facts", [program, "recheck", f"{facts}.props", f"{facts}.json"], folder)


def assertions(program: Path, folder: Path, count: int) -> Timed:
    """On a table of seven philosophers."""
    model = (HERE / "philosophers.lts").read_text() + "fluent EATS[i:0..6] = <phil[i].eat, phil[i].left.put>\n"
    model += "".join(f"assert A{at} = [](EATS[{at % 7}] -> <>!EATS[{at % 7}])\n" for at in range(count))
    (folder / f"{count}.lts").write_text(model)
    flags = ["--process", "TABLE(7)", "--assert", "all"]
    return Timed(f"{count} liveness assertions", [program, "explore", f"{count}.lts", *flags], folder)


def archive(program: Path, folder: Path, facts: int) -> Timed:
    (folder / f"{facts}.gz").write_bytes(gzip.compress(network(program, facts).encode(), compresslevel=1))
    flags = ["--spec", str(HERE / "../properties/g1.props"), "--require", "track_ends"]
    return Timed(f"a gzip archive of {facts} facts", [program, "check", f"{facts}.gz", *flags], folder)


def main(binary: str) -> int:
    program = Path(binary).resolve()
    with tempfile.TemporaryDirectory() as scratch:
        sizes = {system: (5, 59), certificate: (10_000, 100_000), assertions: (10, 100), archive: (100_000, 1_000_000)}
        runs = [make(program, Path(scratch), size) for make, pair in sizes.items() for size in pair]
        race(*runs, runs=2)
    undecided = [run.name for run in runs if not ("All as expected" in run.output or "1 established" in run.output)]
    print(f"  not decided as expected: {undecided or 'none'}")
    return 1 if undecided else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
