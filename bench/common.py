"""What the benchmarks share: where things are, and timing rivals in turns."""

import json
import subprocess
import tempfile
import time
from collections.abc import Callable, Mapping
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BUILD = ROOT / "build"
SHARED_DATA = ROOT.parent / "shared" / "data"
THREADS = 2


def slowquake(*words: object) -> float:
    """Runs the command on THREADS threads and returns its peak memory in MB."""
    return peak_memory_mb(BUILD / "slowquake", *words, "--threads", THREADS, "--quiet")


def peak_memory_mb(*command: object) -> float:
    # GNU time starts small; a child of this process would inherit its peak.
    with tempfile.NamedTemporaryFile("r") as report:
        words = ["/usr/bin/time", "-f", "%M", "-o", report.name, *map(str, command)]
        subprocess.run(words, check=True, stdout=subprocess.DEVNULL)
        return int(report.read()) * 1024 / 1e6


def best_seconds(rivals: Mapping[str, Callable[[], object]], rounds: int = 3) -> dict[str, float]:
    """Each rival's best wall time. They take turns, so that all meet the same machine noise."""
    best = dict.fromkeys(rivals, float("inf"))
    for _ in range(rounds):
        for name, work in rivals.items():
            start = time.perf_counter()
            work()
            best[name] = min(best[name], time.perf_counter() - start)
    return best


def f1_score(truth: Path, catalog: Path, seconds: float, km: float) -> float:
    """By the scorer that comes with the data."""
    scorer = SHARED_DATA.parent / "tools" / "score"
    words = [scorer, "events", truth, catalog, "--seconds", seconds, "--km", km]
    return float(json.loads(subprocess.check_output([str(word) for word in words]))["f1"])
