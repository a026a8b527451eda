"""Benchmarks of other tools, which are under their own licences and so are not in the project."""

import statistics
from pathlib import Path

from measure import Bench, Run, Table, duration

# The models, the formula, and HyperQB 2.0's bound, answer and time on two cores.
HYPERQB = [
    ("bakery3", "symmetry3", 10, "violated", 0.13),
    ("bakery7", "symmetry7", 10, "violated", 0.19),
    ("snark1_conc snark1_seq", "lin", 18, "violated", 0.89),
    ("NI_correct", "NI_formula", 50, "holds", 2.40),
    ("NRP_correct", "NRP_formula", 20, "holds", 0.14),
]


def decide(bench: Bench, models: list[Path], formula: Path) -> Run:
    imported = bench.once(("import", *models, "--formula", formula), "off", 60).out
    return bench.verify(bench.write(f"{models[0].stem}.hyp", imported), "--timeout", 30)


def with_import(bench: Bench, models: list[Path], formula: Path) -> float:
    imported = bench.once(("import", *models, "--formula", formula), "off", 60)
    path = bench.write("imported.hyp", imported.out)
    return imported.seconds + bench.once(("verify", path), "off", 60).seconds


def hyperqb(bench: Bench) -> Table:
    assert bench.peers
    folder = bench.peers / "hyperqb"
    ours = ["models", "verdict", "time", "memory", "with the import"]
    table = [[*ours, "HyperQB's answer", "its bound", "its time"]]
    for models, formula, bound, answer, seconds in HYPERQB:
        files = [folder / f"{model}.smv" for model in models.split()], folder / f"{formula}.hq"
        run = decide(bench, *files)
        whole = statistics.median(with_import(bench, *files) for _ in range(9))
        theirs = [answer, str(bound), duration(seconds)]
        table.append([models, run.verdicts(), *run.cells(), duration(whole), *theirs])
    return table


def hyperlasso(bench: Bench) -> Table:
    """`expected.tsv` has a heading, and then an instance, a verdict, a formula and models."""
    assert bench.peers
    folder = bench.peers / "hyperlasso"
    table = [["instance", "expected", "verdict", "time"]]
    for line in (folder / "expected.tsv").read_text().splitlines()[1:]:
        instance, expected, formula, models = line.split("\t")
        run = decide(bench, [folder / model for model in models.split()], folder / formula)
        table.append([instance, expected, run.verdicts(), duration(run.seconds)])
    met = sum(row[1] == row[2] for row in table[1:])
    return [*table, ["**as expected**", "", f"**{met} of {len(table) - 1}**", ""]]
