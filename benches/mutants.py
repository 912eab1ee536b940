"""Takes each check out of the kernel in turn, and lists those that no test misses. See docs/testing.md.

Usage: benches/mutants.py [FILE[:LINE]...]    (default: all of src/kernel)

All mutants are in one build, and a variable picks one (mutant schemata: Untch, Offutt and Harrold, 1993).
"""

import json
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

REPOSITORY = Path(__file__).resolve().parent.parent
WORK = Path(os.environ.get("CARGO_TARGET_DIR", REPOSITORY / "target")) / "mutants"
SWITCH = '\npub fn is_mutant(own: &str) -> bool { std::env::var("RAILVERIFY_MUTANT").is_ok_and(|it| it == own) }\n'
# To its last line, which is indented further or closes it.
CALL = r"(?m)^( +)(?P<at>(?:self\.(?!work)|holds_on_each\(|add_transitions\(|outcome\b).*(?:\n\1(?: |\)|\}\)).*)*(?<=\?;))$"
# In each, the group `at` gets the two texts before and after it. `{}` asks whether this mutant is the one.
OPERATORS = [
    ("condition", r"(?<!fn )\brequire\(\s*(?P<at>)", "{} || ", ""),
    ("refusal", r"(?m)^ +if (?!let )(?P<at>[^{};]+?) \{\s*return (?:Ok\(false\)|Err\(|None)", "!{} && (", ")"),
    ("guard", r" if (?P<at>)[^{};\n]+ => \{\}", "{} || ", ""),
    ("comparison", r"\bOk\((?!if )(?P<at>).* == ", "{} || ", ""),
    ("option", r"(?m)^ +(?P<at>.+?)\.then_some\(", "({} || ", ")"),
    ("call", CALL, "if !{} {{ ", " }"),
    ("body", r"\) -> Checked \{(?P<at>)", " if {} {{ return Ok(()); }}", ""),
]
# Each is a test program and its filters, the quickest first.
TESTS = [
    ["railverify", "preservation::tests::checker::"],
    ["cli", "forgeries::", "a_certificate_holds", "only_unsat_from", "an_edit_that_makes", "--skip=beyond_the_limit"],
    ["cli", "forgeries::beyond_the_limit"],
]
SECONDS = 600


def mutate(path: Path) -> Iterator[str]:
    """Writes all mutants into the file, and gives their names."""
    text, insertions = path.read_text(), []
    for operator, pattern, before, after in OPERATORS:
        for found in re.finditer(pattern, text):
            start, end = found.span("at")
            line = text.count("\n", 0, start) + 1
            name = f"{path.name}:{line} {operator}"
            insertions += [(start, before.format(f'crate::kernel::is_mutant("{name}")')), (end, after)]
            yield name
    for place, addition in sorted(insertions, reverse=True):
        text = text[:place] + addition + text[place:]
    path.write_text(text + SWITCH * (path.name == "mod.rs"))


def built(copy: Path) -> dict[str, str]:
    """The test programs. Optimising the crate would take longer than all the runs."""
    command = ["cargo", "test", "--locked", "--tests", "--no-run", "--message-format=json-render-diagnostics"]
    command += ["--target-dir", str(WORK), "--config=profile.dev.package.railverify.opt-level=0"]
    lines = subprocess.run(command, cwd=copy, stdout=subprocess.PIPE, text=True, check=True).stdout.splitlines()
    programs = [it for it in map(json.loads, lines) if it.get("executable") and it["profile"]["test"]]
    return {it["target"]["name"]: it["executable"] for it in programs}


def passes(programs: dict[str, str], mutant: str) -> bool:
    environment = {**os.environ, "RAILVERIFY_MUTANT": mutant}
    commands = (["timeout", str(SECONDS), programs[name], *tests] for name, *tests in TESTS)
    return all(subprocess.run(it, env=environment, capture_output=True, check=False).returncode == 0 for it in commands)


def main() -> None:
    copy = WORK / "source"
    shutil.copytree(REPOSITORY, copy, ignore=shutil.ignore_patterns("target", ".git", "corpus"), dirs_exist_ok=True)
    files = sorted(path for path in (copy / "src/kernel").glob("*.rs") if path.stem not in ["tests", "certificate"])
    mutants = [name for path in files for name in mutate(path)]
    mutants = [name for name in mutants if any(name.startswith(wanted) for wanted in sys.argv[1:] or [""])]
    programs = built(copy)
    if not passes(programs, "none"):
        sys.exit("The tests fail without a mutant.")
    survivors = 0
    for mutant in mutants:
        if passes(programs, mutant):
            survivors += 1
            print(f"survives: src/kernel/{mutant}", flush=True)
    print(f"{len(mutants) - survivors} of {len(mutants)} mutants fail a test.")


if __name__ == "__main__":
    main()
