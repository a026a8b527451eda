"""The benchmarks that need nothing from outside the project."""

import json
import random
import re
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import models
from measure import CASES, HYP, ROOT, Bench, Table, duration

USAGE = ["time", "memory"]


def checking(bench: Bench) -> Table:
    table = [["model", "verdicts", *USAGE, "`hyp check`", "slowest export in `z3`"]]
    for path in sorted((CASES / "given").glob("*.hyp")):
        run, front = bench.verify(path), bench.run("check", path)
        bench.run("compile", path, "-o", path.stem)
        times = [z3_time(script) for script in (bench.folder / path.stem).glob("*/*.smt2")]
        slowest = duration(max(seconds for seconds in times if seconds))
        unanswered = f", and {times.count(None)} with no answer" if None in times else ""
        row = [duration(front.seconds), slowest + unanswered]
        table.append([path.stem, run.verdicts(), *run.cells(), *row])
    return table


def z3_time(script: Path) -> float | None:
    started = time.perf_counter()
    command = [str(ROOT / ".tools/solver/bin/z3"), "-T:10", str(script)]
    answer = subprocess.run(command, capture_output=True, text=True, check=False).stdout.strip()
    return time.perf_counter() - started if answer in ("sat", "unsat") else None


def search(bench: Bench) -> Table:
    table = [["model", "verdicts", *USAGE]]
    for folder in ["search", "published", "field"]:
        for path in sorted((CASES / folder).glob("*.hyp")):
            run = bench.verify(path, "--timeout", 10)
            table.append([f"{folder}/{path.stem}", run.verdicts(), *run.cells()])
    return table


def control(bench: Bench) -> Table:
    table = [["models", "properties", "decided", "median time", "slowest decided"]]
    for folder in [
        "control",
        "plants",
        "loops",
        "functions",
        "nonlinear",
        "speeds",
        "asynchronous",
        "programs",
        "foresight",
        "prophecies",
    ]:
        runs = [
            None if is_known_miss(path, name) else alone(bench, path, name, 10)
            for path, name in properties(folder)
        ]
        times = [seconds for seconds in runs if seconds]
        summary = [duration(statistics.median(times)), duration(max(times))]
        table.append([f"`{folder}/`", str(len(runs)), str(len(times)), *summary])
    return table


def is_known_miss(path: Path, name: str) -> bool:
    row = rf"(?m)^{path.parent.name}/{path.stem}\t{name}\t\w+\tMISS$"
    return bool(re.search(row, (ROOT / "tests/scoreboard/table.tsv").read_text()))


def first_tries(bench: Bench) -> Table:
    """The last round of `benches/samples/`. A wrong verdict is counted apart from a miss."""
    paths = sorted(max((ROOT / "benches/samples").iterdir()).glob("*.hyp"))
    table = [["models", "decided", "true and relational", "wrong", "median time"]]
    for name, prefix in [("plants", "pl_"), ("programs and protocols", "pr_")]:
        tries = [
            each for path in paths if path.name.startswith(prefix) for each in tried(bench, path)
        ]
        relational = [each for each in tries if each.is_relational and each.truth == "proved"]
        wrong = sum(each.verdict not in (each.truth, "unknown") for each in tries)
        median = duration(statistics.median(each.seconds for each in tries))
        table.append([name, score(tries), score(relational), str(wrong), median])
    return table


class Try(NamedTuple):
    truth: str
    verdict: str
    is_relational: bool
    seconds: float


def tried(bench: Bench, path: Path) -> Iterator[Try]:
    text = path.read_text()
    for name, truth in re.findall(r"(?m)^// expect (\w+): (\w+)$", text):
        run = bench.once(("verify", path, "--json", "--timeout", 10, "--property", name), "off", 60)
        prefix = re.search(rf"property {name}:((?:\s*(?:forall|exists) [^.]*\.)+)", text)
        assert prefix, f"{path} has no property {name}"
        traces = prefix[1].count(".") + prefix[1].count(",")
        print(f"{path.stem} {name}: {run.verdicts()}, {duration(run.seconds)}", flush=True)
        yield Try(truth, run.verdicts(), traces > 1, run.seconds)


def score(tries: list[Try]) -> str:
    return f"{sum(each.verdict == each.truth for each in tries)} of {len(tries)}"


def properties(folder: str) -> Iterator[tuple[Path, str]]:
    for path in sorted((CASES / folder).glob("*.hyp")):
        if not path.stem.startswith(("trap_", "error_")):
            yield from (
                (path, name) for name in re.findall(r"(?m)^property (\w+)", path.read_text())
            )


def alone(bench: Bench, path: Path, name: str, limit: float, *flags: str) -> float | None:
    """The time in which one property is decided, if it is."""
    arguments = ("verify", path, "--json", "--timeout", limit, "--property", name, *flags)
    run = bench.once(arguments, "off", 60)
    return run.seconds if run.verdicts() in ("proved", "vacuous", "refuted") else None


def portfolio(bench: Bench) -> Table:
    table = [["models", "decided", "mean ratio", "within 2×", "worst ratio", "longest wait"]]
    for folder in ["control", "plants", "functions"]:
        times = [against_best_engine(bench, *each) for each in properties(folder)]
        ratios = [total / best for total, best in filter(None, times)]
        within = sum(ratio <= 2 for ratio in ratios)
        wait = duration(max(total - best for total, best in filter(None, times)))
        mean, worst = f"{statistics.geometric_mean(ratios):.2f}", f"{max(ratios):.1f}"
        table.append([f"`{folder}/`", str(len(ratios)), mean, str(within), worst, wait])
    return table


def against_best_engine(bench: Bench, path: Path, name: str) -> tuple[float, float] | None:
    if not (first := alone(bench, path, name, 10)):
        return None
    engines = re.findall(r"(?m)^\| `(\w+)` \|", (ROOT / "docs/engines.md").read_text())
    best, flags = 1.5 * first, list[str]()
    for engine in engines:
        seconds = alone(bench, path, name, round(best, 3), "--engine", engine)
        if seconds and seconds < best:
            best, flags = seconds, ["--engine", engine]
    pairs = [
        [alone(bench, path, name, 10, *choice) or 10 for choice in ([], flags)] for _ in range(3)
    ]
    total, best = map(statistics.median, zip(*pairs, strict=True))
    if total > 2 * best:
        print(f"{path.stem} {name}: {duration(total)}, and {duration(best)} by {flags[-1:]}")
    return total, best


def dense(bench: Bench) -> Table:
    table = [["states", "property", "verdict", *USAGE, "SciPy", "ratio"]]
    for size in [8, 24, 48, 100]:
        matrix, dice = models.dense_matrix(size), random.Random(0)
        gains = [dice.gauss(0, 1) for _ in range(size)]
        path = bench.write("loop.hyp", models.dense_loop(matrix, gains))
        data = bench.write("loop.json", json.dumps([matrix, gains]))
        theirs = statistics.median(scipy_time(data) for _ in range(5))
        for name in ["safety", "settling"]:
            run = bench.verify(path, "--property", name)
            against = [duration(theirs), f"{run.seconds / theirs:.2f}"]
            table.append([str(size), name, run.verdicts(), *run.cells(), *against])
    return table


def arrays(bench: Bench) -> Table:
    table = [["input", "command", "outcome", *USAGE]]
    for size in [50, 500]:
        run = bench.verify(CASES / "language/ring.hyp", "--set", f"N={size}")
        table.append([f"a ring of {size} rooms", "`verify`", run.verdicts(), *run.cells()])
    rows = (",".join(map(repr, row)) for row in models.dense_matrix(100))
    bench.write("A.csv", "\n".join(rows))
    plant = 'const A = load("A.csv");\nsystem S { state x: real[100]; init x in [-1, 1]; '
    path = bench.write("dense.hyp", plant + "x' = A * x; }\nproperty p: forall a. G x[a] <= 99;")
    return [*table, ["100 dense states", "`check`", "done", *bench.run("check", path).cells()]]


def scipy_time(data: Path) -> float:
    started = time.perf_counter()
    command = [sys.executable, str(ROOT / "benches/scipy_ellipsoid.py"), str(data)]
    subprocess.run(command, capture_output=True, check=True)
    return time.perf_counter() - started


def ratio(bench: Bench) -> Table:
    table, ratios = [["model", "search", "check", "ratio"]], []
    for name in ["halving", "vehicle", "fork", "diamond", "courier"]:
        paths = [CASES / folder / f"{name}.hyp" for folder in ["search", "given"]]
        found, given = (bench.verify(path, "--property", "opaque").seconds for path in paths)
        ratios.append(found / given)
        table.append([name, duration(found), duration(given), f"{ratios[-1]:.1f}"])
    return [*table, ["geometric mean", "", "", f"{statistics.geometric_mean(ratios):.1f}"]]


def engines(bench: Bench) -> Table:
    both = "search/vehicle_open_road published/gap published/room_robustness"
    both += " published/two_rooms_safety published/two_rooms_persistence"
    only_sos = "search/chain8 search/quadratic_map sos/persistence sos/lookahead"
    table = [["engine", "model", "verdict", *USAGE]]
    for engine, cases in [("cegis", both), ("sos", f"{both} {only_sos}")]:
        for case in cases.split():
            run = bench.verify(CASES / f"{case}.hyp", "--engine", engine)
            table.append([engine, case, run.verdicts(), *run.cells()])
    return table


def sum_of_squares(bench: Bench) -> Table:
    table = [["dimension", "degree", "verdict", *USAGE, "building", "solving", "exact part"]]
    sizes = [(n, 2) for n in [2, 4, 8, 16, 24, 32]] + [(2, 4), (4, 4), (8, 4), (2, 6), (4, 6)]
    for dimension, degree in sizes:
        path = bench.write("chain.hyp", models.chain(dimension, degree))
        run = bench.verify(path, "--engine", "sos", log="info")
        pattern = r"degree (\d+): building (\S+) solving (\S+) rounding (\S+)"
        split = ["", "", ""]
        for found, *parts in re.findall(pattern, run.err)[-1:]:
            conditions = json.loads(run.out)["properties"][0].get("conditions", [])
            seconds = [float(part) for part in parts]
            seconds[2] += sum(condition["seconds"] for condition in conditions)
            split = [duration(part) for part in seconds]
            degree = degree if int(found) == degree else -int(found)
        shown = str(degree) if degree > 0 else f"fell back to {-degree}"
        table.append([str(dimension), shown, run.verdicts(), *run.cells(), *split])
    return table


def growth(bench: Bench) -> Table:
    table = [["input", "command", "outcome", *USAGE]]
    for count in [500, 5000]:
        path = bench.write("wide.hyp", models.wide(count))
        for command in [["check"], ["check", "--conditions"], ["fmt", "--check"]]:
            row = [f"{4 * count} lines, {count} variables", f"`{' '.join(command)}`", "done"]
            table.append([*row, *bench.run(*command, path).cells()])
    formula = bench.write("alternates.hq", 'forall A. G ("p"_A <-> X ! "p"_A)')
    for count in [1000, 10_000, 100_000]:
        name, path = f"{count:,} explicit states", bench.write("states.txt", models.explicit(count))
        imported = bench.run("import", path, "--formula", formula)
        run = bench.verify(bench.write("states.hyp", imported.out))
        table.append([name, "`import`", "done", *imported.cells()])
        table.append([name, "`verify`", run.verdicts(), *run.cells()])
    deep = 200_000
    for name, text in {
        "a sum of 5000 terms": models.updated_by(
            " + ".join(f"max(x, {i}) / 5000" for i in range(5000))
        ),
        "200,000 parentheses": models.updated_by("(" * deep + "x" + ")" * deep),
        "200,000 signs": models.updated_by("-" * deep + "x"),
        "`x^1000000000`": models.updated_by("x^1000000000"),
        "`1e999999999`": models.updated_by("1e999999999"),
        "a constant squared 60 times": "const s0 = 3;\n"
        + models.squares("const")
        + models.updated_by("s60"),
        "a `let` squared 60 times": models.updated_by("s60", "let s0 = x;" + models.squares("let")),
    }.items():
        run = bench.verify(bench.write("large.hyp", text))
        table.append([name, "`verify`", run.verdicts(), *run.cells()])
    return table


def tools(bench: Bench) -> Table:
    rooms = CASES / "published/two_rooms_persistence.hyp"
    table = [["task", "time"]]
    for name, flags in [("a table", []), ("CSV", ["--csv"]), ("JSON", ["--json"])]:
        run = bench.run("simulate", rooms, "--steps", 100_000, *flags)
        table.append([f"simulate 100,000 steps of the two rooms, as {name}", duration(run.seconds)])
    delays = edit_delays(models.wide(500))
    task = "from an edit to its diagnostics, in 2,000 lines"
    table.append([f"{task}: median of {len(delays)}", duration(statistics.median(delays))])
    return [*table, [f"{task}: slowest", duration(max(delays))]]


def edit_delays(text: str) -> list[float]:
    """Types and deletes a character in turn, so that every other version has an error."""
    with subprocess.Popen([HYP, "lsp"], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as server:
        assert server.stdin and server.stdout
        requests, replies = server.stdin, server.stdout

        def send(method: str, parameters: object, **more: int) -> None:
            body = json.dumps({"jsonrpc": "2.0", "method": method, "params": parameters, **more})
            requests.write(f"Content-Length: {len(body)}\r\n\r\n{body}".encode())
            requests.flush()

        def receive() -> None:
            length = int(replies.readline().split()[1])
            replies.read(length + 2)

        send("initialize", {"capabilities": {}}, id=1)
        receive()
        send("initialized", {})
        document = {"uri": "untitled:wide", "languageId": "hyp", "version": 0}
        send("textDocument/didOpen", {"textDocument": {**document, "text": text}})
        receive()
        delays = []
        for edit in range(60):
            start, end = ({"line": 750, "character": 14 + shift} for shift in [0, edit % 2])
            change = {
                "range": {"start": start, "end": end},
                "text": "" if edit % 2 else "+*"[edit % 4 // 2],
            }
            started = time.perf_counter()
            send("textDocument/didChange", {"textDocument": document, "contentChanges": [change]})
            receive()
            delays.append(time.perf_counter() - started)
            time.sleep(0.05)
        send("exit", None)
    return delays


def formula(depth: int, dice: random.Random) -> str:
    operator = dice.choice(["&&", "||", "->", "<->", "U", "R", "W", "!", "G", "F", "G", "F", "X"])
    if depth == 0 or dice.random() < 0.15:
        return dice.choice("pqr")
    left = "" if operator in "!GFX" else formula(depth - 1, dice)
    return f"({left} {operator} {formula(depth - 1, dice)})"


def automata(bench: Bench) -> Table:
    dice = random.Random(0)
    named = ["G (p -> F q)", "F G p", "G F p -> G F q", "G p -> G q", "p U (q U r)"]
    named += ["G F p && G F q && G F r", "G (p -> X X X q)"]
    groups = {f"`{text}`": [text] for text in named}
    for depth in [2, 3, 4]:
        groups[f"100 random formulas of depth {depth}"] = [formula(depth, dice) for _ in range(100)]
    table = [["formulas", "states in `hyp`", "states in Spot"]]
    updates = " ".join(f"{name}' in {{false, true}};" for name in "pqr")
    for name, formulas in groups.items():
        bodies = [re.sub("[pqr]", r"\g<0>[a]", text) for text in formulas]
        properties = [f"property f{i}: forall a. {body};" for i, body in enumerate(bodies)]
        text = "\n".join([f"system S {{ state p, q, r: bool; {updates} }}", *properties])
        ours = bench.write("all.hoa", bench.run("automaton", bench.write("all.hyp", text)).out)
        theirs = bench.write("all.ltl", re.sub(r"\w\[a\]", r'"\g<0>"', "\n".join(bodies)))
        python_with_spot = ROOT / ".tools/conda/bin/python3"
        comparison = [python_with_spot, ROOT / "tests/tools/compare_with_spot.py", ours, theirs]
        totals = json.loads(subprocess.check_output(comparison))
        table.append([name, str(totals["our_states"]), str(totals["spot_states"])])
    return table
