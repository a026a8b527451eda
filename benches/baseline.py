"""Every command of the other tables, in turns with an earlier release."""

import statistics
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

import peers
import tables
from measure import Bench, Run, Table, duration

SLOWEST_ALLOWED = 1.5
TURNS, TURNS_IF_SLOW = 5, 25


@dataclass
class Pair:
    command: str
    ours: float
    theirs: float

    @property
    def ratio(self) -> float:
        return self.ours / self.theirs


@dataclass
class Contest(Bench):
    """Runs each command with both binaries. One that they answer differently is left out."""

    pairs: list[Pair] = field(default_factory=list)

    def run(self, *arguments: object, log: str = "off") -> Run:
        assert self.baseline
        earlier = replace(self, binary=self.baseline)
        ours = self.once(arguments, log, 60)
        if "unknown" in answer(ours):
            return ours
        theirs = earlier.once(arguments, log, 60, limit=2 * ours.seconds + 10)
        if answer(ours) != answer(theirs):
            return ours
        words = (each.name if isinstance(each, Path) else str(each) for each in arguments)
        command, times = " ".join(words), [(ours.seconds, theirs.seconds)]

        def after(turns: int) -> Pair:
            while len(times) < turns and sum(map(sum, times)) < turns:
                new, old = (own.once(arguments, log, 60).seconds for own in (self, earlier))
                times.append((new, old))
            return Pair(command, *map(statistics.median, zip(*times, strict=True)))

        pair = after(TURNS)
        if pair.ratio > 0.8 * SLOWEST_ALLOWED:
            pair = after(TURNS_IF_SLOW)
            print(f"{command}: {duration(pair.ours)} against {duration(pair.theirs)}", flush=True)
        self.pairs.append(pair)
        return ours


def answer(run: Run) -> str:
    return run.verdicts() if '"properties"' in run.out[:999] else str(run.status)


def compare(bench: Bench) -> Table:
    sources: dict[str, Callable[[Bench], Table]] = {
        "checking": tables.checking,
        "search": tables.search,
        "one engine": tables.engines,
        "sum of squares": tables.sum_of_squares,
        "large input": tables.growth,
        "simulation": tables.tools,
    }
    if bench.peers:
        sources |= {"HyperQB": peers.hyperqb, "HyperLasso": peers.hyperlasso}
    table = [["table", "commands", "mean ratio", f"over {SLOWEST_ALLOWED}", "worst ratio"]]
    for name, source in sources.items():
        contest = Contest(bench.folder, bench.peers, bench.baseline)
        source(contest)
        ratios = [pair.ratio for pair in contest.pairs]
        over = sum(ratio > SLOWEST_ALLOWED for ratio in ratios)
        mean = f"{statistics.geometric_mean(ratios):.2f}"
        table.append([name, str(len(ratios)), mean, str(over), f"{max(ratios):.2f}"])
        print(*table[-1], flush=True)
    return table
