"""Times whole processes, and says whether a target is met."""

import json
import subprocess
import time
from collections.abc import Sequence
from pathlib import Path

HERE = Path(__file__).resolve().parent


class Timed:
    """A command's best wall time and CPU time over its runs, and its greatest memory."""

    def __init__(self, name: str, command: Sequence[str | Path], folder: Path) -> None:
        self.name, self.command, self.folder = name, command, folder
        self.wall = self.cpu = float("inf")
        self.megabytes, self.output = 0.0, ""

    def run(self) -> None:
        # A child of this process would count the generator's memory as its own.
        command = ["/usr/bin/time", "--format", "%U %S %M", *self.command]
        start = time.perf_counter()
        done = subprocess.run(command, cwd=self.folder, capture_output=True, text=True, check=False)
        self.wall = min(self.wall, time.perf_counter() - start)
        assert done.returncode in (0, 1, 3), done.stdout + done.stderr
        user, system, kilobytes = map(float, done.stderr.splitlines()[-1].split())
        self.cpu, self.megabytes = min(self.cpu, user + system), max(self.megabytes, kilobytes / 1024)
        self.output = done.stdout

    def violations(self) -> dict[str, int]:
        return {result["claim"]: result["violations"] for result in json.loads(self.output)["results"]}


def race(*contenders: Timed, runs: int = 5) -> None:
    """Takes turns, so that a busy moment of the machine hits all alike."""
    for _ in range(runs):
        for contender in contenders:
            contender.run()
    for each in contenders:
        print(f"{each.name:58} {each.wall:6.2f} s {each.cpu:6.2f} s CPU {each.megabytes:6.0f} MB", flush=True)


def target(what: str, figure: float, is_met: bool) -> bool:
    print(f"  {'met   ' if is_met else 'MISSED'} {what}: {figure:.2f}", flush=True)
    return is_met
