"""Generates large members and near misses, times `railverify check` on them, and verifies its verdicts."""

import itertools
import json
import random
import sys
import tempfile
from pathlib import Path

from check import write
from timing import HERE, Timed, race, target

SPECS = {"G1": "topology", "G2": "hierarchy", "RCS": "hierarchy"}


class Facts(list):
    def __init__(self):
        self.dice, self.serial = random.Random(3), itertools.count(1)

    def node(self, kind=None):
        name = f"n{next(self.serial)}"
        if kind:
            self.append((kind, name))
        return name


class Network(Facts):
    """A derivation in G1. `paths` are its open calls, which become tracks."""

    def __init__(self, tracks, is_circuit, productions):
        super().__init__()
        start = self.node("Platform2" if is_circuit else "Platform1")
        self.paths = [(start, start if is_circuit else self.node("Platform1"))]
        while len(self.paths) < tracks:
            (a, b), production = self.take(), self.dice.choice(productions)
            j = self.node("Platform2" if production == "halt" else "Junction")
            k = self.node("Junction") if production == "passing" else j
            self.paths += [(a, j), (k, b)]
            if production != "halt":
                self.paths += [(j, k)] * 2 if production == "passing" else [(j, self.node("Platform1"))]

    def take(self):
        at = self.dice.randrange(len(self.paths))
        self.paths[at], self.paths[-1] = self.paths[-1], self.paths[at]
        return self.paths.pop()

    def tetrahedron(self):
        """At the end of a branch."""
        (x, y), (fork, joint, a, b, c, d) = self.take(), [self.node("Junction") for _ in range(6)]
        self.paths += [(x, fork), (fork, y), (fork, joint), (joint, a), (joint, b), (a, c), (a, d), (b, c), (b, d), (c, d)]

    def crossover(self):
        """A tetrahedron cut open, in the place of one track. It folds away, and only the lack of an anchor shows it."""
        (x, y), (a, b, c, d) = self.take(), [self.node("Junction") for _ in range(4)]
        self.paths += [(x, a), (b, y), (a, c), (a, d), (b, c), (b, d), (c, d)]

    def balloon(self):
        junction, platform = self.node("Junction"), self.node("Platform2")
        self.paths += [(junction, platform)] * 2
        return junction

    def dumbbell(self):
        """Beside the network."""
        ends = self.balloon(), self.balloon()
        self.paths.append(ends)

    def joined_dumbbell(self):
        """Its two ends branch off from the network, far apart."""
        for a, b in [self.take(), self.take()]:
            junction, end = self.node("Junction"), self.balloon()
            self.paths += [(a, junction), (junction, b), (junction, end)]

    def laid(self):
        for ends in self.paths:
            track = self.node("Track")
            self.extend(("connection", track, end) for end in ends)
        return self


def controlled(facts, is_deep, is_cyclic=False):
    """Puts the unary facts under controllers, as G2 does: in a bushy tree, or in one as deep as can be."""
    waiting, controllers = [fact[1] for fact in facts if len(fact) == 2], []
    while waiting:
        region, own = facts.node("RegionCtrl"), min(len(waiting), facts.dice.randint(1, 5))
        facts += [("ctrl", region, waiting.pop()) for _ in range(own)] + [("region_free", region)] * (5 - own)
        controllers.append(region)
    while len(controllers) > 1:
        high, own = facts.node("HighCtrl"), min(len(controllers), facts.dice.randint(1, 3))
        facts += [("supervise", high, controllers.pop()) for _ in range(own)] + [("high_free", high)] * (3 - own)
        controllers.append(high)
        at = len(controllers) - 1 if is_deep else facts.dice.randrange(len(controllers))
        controllers[at], controllers[-1] = controllers[-1], controllers[at]
    if is_cyclic:
        at = next(at for at, fact in enumerate(facts) if fact[0] == "high_free")
        facts[at] = ("supervise", facts[at][1], controllers[0])
    return facts


def chains(kind, link, lengths, closed):
    facts = Facts()
    for length, is_closed in zip(lengths, closed):
        nodes = [facts.node(kind) for _ in range(length)]
        facts += [(link, a, b) for a, b in zip(nodes, nodes[1:] + nodes[:is_closed])]
    return facts


def tree(forks, is_deep, is_cyclic=False):
    facts = Facts()
    root = facts.node()
    tips = [root]
    for number in range(forks):
        at = len(tips) - 1 if is_deep else facts.dice.randrange(len(tips))
        fork, left, right = tips[at], facts.node(), root if is_cyclic and number == forks - 1 else facts.node()
        facts += [("Node", fork), ("left", fork, left), ("right", fork, right)]
        tips[at] = left
        tips.append(right)
    facts += [("Leaf", tip) for tip in tips if tip != root]
    return facts


def star(parties, strays=0):
    facts = Facts()
    manager = facts.node("Manager")
    for _ in range(parties):
        is_client = facts.dice.random() < 0.5
        facts.append(("asks", facts.node("Client"), manager) if is_client else ("calls", manager, facts.node("Server")))
    facts += [("asks", facts.node("Server"), manager) for _ in range(strays)]
    return facts


def cases(size):
    """The style, a description, whether it is a member, and the facts."""
    every = ["halt", "siding", "passing"]
    shapes = [("random network", False, every), ("random circuit", True, every)]
    for name, *shape in shapes + [("long line", False, ["halt"]), ("long circuit", True, ["halt"])]:
        yield "G1", name, True, Network(size, *shape).laid()
        for fault in [Network.tetrahedron, Network.dumbbell, Network.joined_dumbbell, Network.crossover]:
            network = Network(size, *shape)
            fault(network)
            yield "G1", f"{name}, {fault.__name__.replace('_', ' ')}", False, network.laid()
    for name, is_deep in [("bushy", False), ("deep", True)]:
        for fault, is_cyclic in [("", False), (", a cycle", True)]:
            yield "G2", name + fault, not is_cyclic, controlled(Network(size, False, every).laid(), is_deep, is_cyclic)
            yield "BinaryTree", name + fault, not is_cyclic, tree(size, is_deep, is_cyclic)
    yield "RCS", "both views", True, controlled(Network(size, False, every).laid(), False)
    yield "Pipeline", "one line", True, chains("Process", "pipe", [size], [0])
    yield "Pipeline", "and a ring", False, chains("Process", "pipe", [size, 3], [0, 1])
    yield "Ring", "one ring", True, chains("Node", "next", [size], [1])
    yield "Ring", "two rings", False, chains("Node", "next", [size // 2] * 2, [1, 1])
    yield "ClientServer", "one manager", True, star(size)
    yield "ClientServer", "a server asks", False, star(size, strays=1)


def main(binary, size=100_000):
    slowest = 0
    with tempfile.TemporaryDirectory() as folder:
        for style, name, is_member, facts in cases(int(size)):
            facts.dice.shuffle(facts)
            count = write(facts, Path(folder) / "large.arch")
            spec = HERE / f"../properties/{SPECS.get(style, 'shapes')}.props"
            command = [Path(binary).resolve(), "check", "large.arch", "--spec", spec, "--require", style, "--format", "json"]
            timed = Timed(f"{style}: {name}, {count} facts", command, folder)
            race(timed, runs=3)
            verdict = json.loads(timed.output)["results"][0]["verdict"]
            assert verdict == ("proved" if is_member else "refuted"), (style, name, verdict)
            # The target names neither crossovers nor two views at once.
            slowest = max(slowest, 0 if "crossover" in name or style == "RCS" else timed.wall)
    return 0 if target("seconds for the slowest, at most 3", slowest, slowest <= 3) else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
