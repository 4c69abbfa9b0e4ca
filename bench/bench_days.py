"""`run --match` as the days add up: 8 stations at 20 Hz, 30 families and 200 LFEs an hour.

    bench_days.py [WORK]      the recording, of 7 GB, is kept in the folder WORK, if it is given

It takes most of an hour.
"""

import sys
import tempfile
from pathlib import Path

from common import core_seconds_for, link_days, note, slowquake

SCENARIO = "--station-count 8 --families 30 --lfe-rate 200 --migration 0 --sampling-rate 20"
DAYS = 100


def measure(record: Path, work: Path) -> None:
    if not (record / "truth.csv").exists():
        slowquake("simulate", *SCENARIO.split(), "--hours", 24 * (DAYS + 1), "-o", record)
    network = ["--stations", record / "stations.csv", "--velocity", record / "velocity.csv"]
    memory: list[float] = []
    seconds: list[float] = []

    def add_days(days: range, out: str) -> None:
        link_days(record, work / "archive", days)
        words = ["run", work / "archive", *network, "--match", "-o", work / out]
        seconds.append(core_seconds_for(lambda: memory.append(slowquake(*words, threads=1))))

    add_days(range(1), "one")
    add_days(range(1, 10), "ten")
    add_days(range(10, DAYS), "hundred")
    with (work / "hundred/catalog.csv").open() as catalog:
        events = sum(1 for _ in catalog) - 1
    add_days(range(DAYS, DAYS + 1), "hundred")
    note(
        "`run --match` on 1, 10 and 100 such days, at 20 Hz",
        f"{seconds[0]:.0f}, {seconds[1]:.0f} and {seconds[2]:,.0f} core-seconds, in "
        f"{memory[0]:.0f}, {memory[1]:.0f} and {memory[2]:.0f} MB. The 100 have {events:,} events",
    )
    note(
        "One more day after those",
        f"{seconds[3]:.0f} core-seconds, or {seconds[3] / seconds[2]:.1%} of the 100, "
        f"in {memory[3]:.0f} MB",
    )


if __name__ == "__main__":
    kept = Path(sys.argv[1]) if len(sys.argv) > 1 else None
    # Days are hard links, so they have to be on the recording's disk.
    with tempfile.TemporaryDirectory(dir=kept) as scratch:
        measure((kept or Path(scratch)) / "record", Path(scratch))
