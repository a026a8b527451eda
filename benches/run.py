"""Runs the benchmarks as whole processes, and rewrites their tables in docs/benchmarks.md.

Usage: ./dev bench [--peers FOLDER] [--hyperqb COMMAND] [TABLE...]
"""

import argparse
import re
import tempfile
from collections.abc import Callable
from pathlib import Path

import peers
import tables
from measure import ROOT, Bench, Table

TABLES: dict[str, Callable[[Bench], Table]] = {
    "checking": tables.checking,
    "search": tables.search,
    "control": tables.control,
    "samples": tables.first_tries,
    "portfolio": tables.portfolio,
    "dense": tables.dense,
    "arrays": tables.arrays,
    "ratio": tables.ratio,
    "engines": tables.engines,
    "sos": tables.sum_of_squares,
    "growth": tables.growth,
    "tools": tables.tools,
    "automata": tables.automata,
    "hyperqb": peers.hyperqb,
    "hyperlasso": peers.hyperlasso,
}


def markdown(table: Table) -> str:
    rows = [table[0], ["---"] * len(table[0]), *table[1:]]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def rewrite(name: str, table: str) -> None:
    page = ROOT / "docs/benchmarks.md"
    marker = f"<!-- table: {name} -->\n"
    old = re.compile(re.escape(marker) + r"(\|.*\n)*")
    page.write_text(old.sub(lambda _: marker + table, page.read_text()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", type=Path, help="has the folders hyperlasso and hyperqb")
    parser.add_argument("--hyperqb", type=Path, help="the path of HyperQB's command")
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=", ".join(TABLES))
    arguments = parser.parse_args()
    for name in arguments.tables or TABLES:
        if name not in TABLES:
            parser.error(f"there is no table {name}")
        if name.startswith("hyper") and not arguments.peers:
            print(f"{name}: kept as it is, since --peers is not given")
            continue
        if name == "hyperqb" and not arguments.hyperqb:
            print(f"{name}: kept as it is, since --hyperqb is not given")
            continue
        with tempfile.TemporaryDirectory() as folder:
            source = arguments.peers.resolve() if arguments.peers else None
            rival = arguments.hyperqb.resolve() if arguments.hyperqb else None
            table = markdown(TABLES[name](Bench(Path(folder), source, hyperqb=rival)))
        print(f"{name}\n{table}", flush=True)
        rewrite(name, table)


if __name__ == "__main__":
    main()
