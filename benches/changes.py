"""Times `apply --script` and `update --plant`, at the usual size and at ten times that."""

import sys
import tempfile
from pathlib import Path

from timing import HERE, Timed, race, target


def script(program: Path, folder: Path, size: int) -> Timed:
    """Puts a platform on each track of a line."""
    places = [f"Platform{1 if at in (0, size) else 2}(p{at})\n" for at in range(size + 1)]
    tracks = [f"Track(t{at}), connection(t{at}, p{at}), connection(t{at}, p{at + 1})\n" for at in range(size)]
    (folder / f"{size}.arch").write_text("".join(places + tracks))
    (folder / f"{size}.steps").write_text("".join(f"add_platform t=t{at} a=p{at}\n" for at in range(size)))
    flags = ["--spec", str(HERE / "../properties/g1-rules.props"), "--script", f"{size}.steps"]
    return Timed(f"{size} steps on {size} tracks", [program, "apply", f"{size}.arch", *flags], folder)


def update(program: Path, folder: Path, size: int) -> Timed:
    """A cyclic controller on a plant of one state, where each old state matches every new one."""
    model = f"PLANT = (tick -> PLANT).\nCONTROL = STEP[0], STEP[i:0..{size - 1}] = (tick -> STEP[(i + 1) % {size}]).\n"
    (folder / f"{size}.lts").write_text(model)
    flags = ["--process", "CONTROL", "--plant", "PLANT"]
    return Timed(f"the update of a controller of {size} states", [program, "update", *[f"{size}.lts"] * 2, *flags], folder)


def main(binary: str) -> int:
    program = Path(binary).resolve()
    with tempfile.TemporaryDirectory() as scratch:
        scripts = [script(program, Path(scratch), size) for size in (1_000, 10_000)]
        updates = [update(program, Path(scratch), size) for size in (10_000, 100_000)]
        race(*scripts, *updates, runs=2)
    assert [run.output.count("Track(") for run in scripts] == [2_000, 20_000]
    assert all(run.output.count("yes") >= 10_000 for run in updates), updates[0].output[:500]
    growth = updates[1].wall / updates[0].wall
    met = [
        target("seconds for 1,000 steps, at most 1", scripts[0].wall, scripts[0].wall <= 1),
        target("times the time for an update of ten times the states, at most 15", growth, growth <= 15),
    ]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
