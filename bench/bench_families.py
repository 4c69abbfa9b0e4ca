"""`run --match` beside `run`, and as the days add up: 8 stations, 30 families, 200 LFEs an hour.

SLQ_DAYS sets how many days the long run has.
"""

import os
import tempfile
from pathlib import Path

from common import THREADS, link_days, note, seconds_for, slowquake

DAYS = int(os.environ.get("SLQ_DAYS", "10"))


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        scenario = ["--station-count", 8, "--families", 30, "--lfe-rate", 200, "--migration", 0]
        slowquake("simulate", *scenario, "--hours", 24 * (DAYS + 1), "-o", work)
        network = ["--stations", work / "stations.csv", "--velocity", work / "velocity.csv"]
        memory: dict[str, float] = {}

        def timed(out: str, *words: object) -> float:
            def run() -> None:
                memory[out] = slowquake("run", work / "archive", *network, *words, "-o", work / out)

            return seconds_for(run)

        link_days(work, work / "archive", range(1))
        plain_day, day = timed("plain-day"), timed("day", "--match")
        link_days(work, work / "archive", range(1, DAYS))
        plain, whole = timed("plain"), timed("whole", "--match")
        most = memory["whole"]
        link_days(work, work / "archive", range(DAYS, DAYS + 1))
        appended = timed("whole", "--match")
    note(
        "`run --match` over `run`, 8 stations, 30 families, 200 LFEs an hour",
        f"{day / plain_day:.1f} times for one day, and {whole / plain:.1f} for {DAYS}, "
        f"which take {whole * THREADS / DAYS:.0f} core-seconds each",
    )
    note("Its memory", f"{memory['day']:.0f} MB for one day, and {most:.0f} MB for {DAYS}")
    note(
        "One more day after those",
        f"{appended:.0f} s, or {appended / (whole / DAYS):.1f} times a day of that run",
    )


if __name__ == "__main__":
    main()
