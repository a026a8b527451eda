"""Benchmarks of other tools, which are under their own licences and so are not in the project."""

import re
import statistics
from dataclasses import replace
from pathlib import Path

from measure import Bench, Run, Table, duration

# The models, the formula, and the bound and the semantics that HyperQB 2.0's own scripts use.
HYPERQB = [
    ("bakery3", "symmetry3", 10, "hpes"),
    ("bakery7", "symmetry7", 10, "hpes"),
    ("snark1_conc snark1_seq", "lin", 18, "hpes"),
    ("NI_correct", "NI_formula", 50, "hopt"),
    ("NRP_correct", "NRP_formula", 20, "pes"),
]
# On Z3 5.5.0, HyperQB does not finish the last row in ten minutes.
HYPERQB_LIMIT_SECONDS = 20
# The two tools take turns this often.
TURNS = 7


def decide(bench: Bench, models: list[Path], formula: Path) -> Run:
    imported = bench.once(("import", *models, "--formula", formula), "off", 60).out
    return bench.verify(bench.write(f"{models[0].stem}.hyp", imported), "--timeout", 30)


def with_import(bench: Bench, models: list[Path], formula: Path) -> float:
    imported = bench.once(("import", *models, "--formula", formula), "off", 60)
    path = bench.write("imported.hyp", imported.out)
    return imported.seconds + bench.once(("verify", path), "off", 60).seconds


def hyperqb(bench: Bench) -> Table:
    assert bench.peers and bench.hyperqb
    folder, rival = bench.peers / "hyperqb", replace(bench, binary=bench.hyperqb)
    ours = ["models", "verdict", "time", "memory", "with the import"]
    table = [[*ours, "HyperQB's answer", "its bound", "its time", "ratio"]]
    for names, formula_name, bound, semantics in HYPERQB:
        models = [folder / f"{name}.smv" for name in names.split()]
        formula = folder / f"{formula_name}.hq"
        call = ("-n", models[0], models[-1], "-f", formula, "-k", bound, "-s", semantics)
        our_times, their_runs = [], []
        for _ in range(TURNS):
            our_times.append(with_import(bench, models, formula))
            their_runs.append(rival.once(call, "off", 60, HYPERQB_LIMIT_SECONDS))
            if their_runs[-1].status != 0:
                break
        whole = statistics.median(our_times)
        seconds = statistics.median(run.seconds for run in their_runs)
        answer = re.search(r"result: (\w+)", their_runs[-1].out)
        theirs = [answer[1] if answer else "none", str(bound), duration(seconds)]
        run, ratio = decide(bench, models, formula), f"{seconds / whole:.1f}" if answer else ""
        table.append([names, run.verdicts(), *run.cells(), duration(whole), *theirs, ratio])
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
