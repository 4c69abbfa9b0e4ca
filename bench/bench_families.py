"""`run --match` beside `run` on a day of 8 stations, 30 families and 200 LFEs an hour."""

import math
import tempfile
from functools import partial
from pathlib import Path

from common import core_seconds_for, note, slowquake


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        scenario = ["--station-count", 8, "--families", 30, "--lfe-rate", 200, "--migration", 0]
        slowquake("simulate", *scenario, "--hours", 24, "-o", work)
        network = ["--stations", work / "stations.csv", "--velocity", work / "velocity.csv"]
        memory: dict[str, float] = {}

        def run(out: str, *words: object) -> None:
            words = (work / "waveforms", *network, *words, "-o", work / out)
            memory[out] = slowquake("run", *words, threads=1)

        # In turns, and the best of each, since the machine's speed wanders.
        plain = matched = math.inf
        for turn in range(3):
            plain = min(plain, core_seconds_for(partial(run, f"plain-{turn}")))
            matched = min(matched, core_seconds_for(partial(run, f"matched-{turn}", "--match")))
    note(
        "`run --match` over `run`, a day of 8 stations, 30 families and 200 LFEs an hour",
        f"{matched / plain:.2f} times: {matched:.0f} core-seconds against {plain:.0f}, "
        f"in {memory['matched-0']:.0f} MB",
    )


if __name__ == "__main__":
    main()
