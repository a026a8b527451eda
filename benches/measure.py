"""Wall time and peak memory of one run of hyp, with all its workers."""

import json
import os
import statistics
import subprocess
import threading
import time
from dataclasses import dataclass, replace
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
HYP = ROOT / "target/release/hyp"
CASES = ROOT / "tests/cases"

# The first row is the heading.
Table = list[list[str]]


@dataclass
class Run:
    seconds: float
    megabytes: float
    out: str
    err: str
    status: int

    def verdicts(self) -> str:
        return ", ".join(each["verdict"] for each in json.loads(self.out)["properties"]) or "error"

    def cells(self) -> list[str]:
        return [duration(self.seconds), f"{self.megabytes:.0f} MB"]


def duration(seconds: float) -> str:
    return f"{seconds * 1000:.0f} ms" if seconds < 1 else f"{seconds:.1f} s"


def kilobytes(process: str) -> int:
    """The proportional set size of a process and its descendants, so shared pages count once."""
    try:
        rollup = Path(f"/proc/{process}/smaps_rollup").read_text()
        lists = [path.read_text() for path in Path(f"/proc/{process}/task").glob("*/children")]
        size = int(rollup.split("Pss:")[1].split()[0])
    except (OSError, IndexError):
        return 0
    return size + sum(kilobytes(child) for child in " ".join(lists).split())


@dataclass
class Bench:
    folder: Path
    peers: Path | None
    # An earlier release to compare with.
    binary: Path = HYP
    # HyperQB's command, to be timed in the same run.
    hyperqb: Path | None = None

    def write(self, name: str, text: str) -> Path:
        (self.folder / name).write_text(text)
        return self.folder / name

    def once(
        self, arguments: tuple[object, ...], log: str, pause: float, limit: float = 3600
    ) -> Run:
        peak, ended = [0], threading.Event()
        out, err = self.folder / "out", self.folder / "err"
        with out.open("w") as stdout, err.open("w") as stderr:
            started = time.perf_counter()
            process = subprocess.Popen(
                [self.binary, *map(str, arguments)],
                cwd=self.folder,
                env={**os.environ, "HYP_LOG": log},
                stdout=stdout,
                stderr=stderr,
            )

            def watch() -> None:
                while not ended.wait(pause):
                    peak[0] = max(peak[0], kilobytes(str(process.pid)))

            threading.Thread(target=watch).start()
            watchdog = threading.Timer(limit, process.kill)
            watchdog.start()
            status = process.wait()
            seconds = time.perf_counter() - started
            ended.set()
            watchdog.cancel()
        return Run(seconds, peak[0] / 1024, out.read_text(), err.read_text(), status)

    def run(self, *arguments: object, log: str = "off") -> Run:
        """Watching memory closely costs time, so a short run is timed apart from that."""
        first = self.once(arguments, log, 0.25)
        if first.seconds > 2:
            return first
        memory = self.once(arguments, log, 0.0005).megabytes
        times = [self.once(arguments, log, 60).seconds for _ in range(4)]
        return replace(first, seconds=statistics.median([first.seconds, *times]), megabytes=memory)

    def verify(self, *arguments: object, log: str = "off") -> Run:
        return self.run("verify", "--json", *arguments, log=log)
