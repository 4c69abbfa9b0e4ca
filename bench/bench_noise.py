"""Sure LFEs in a simulated week that has none."""

import tempfile
from pathlib import Path

import pandas as pd
from common import SHARED_DATA, slowquake, write_row

DAYS = 7
DISTURBANCES = {
    "earthquake-rate": 2,
    "regional-rate": 0.5,
    "distant-rate": 0.2,
    "wind": 0.5,
    "trains": 0.3,
    "daily-cycle": 6,
}


def simulate(folder: Path, day: int) -> None:
    """Each day has its own twelve stations."""
    words: list[object] = [f"--{name}={value}" for name, value in DISTURBANCES.items()]
    words += ["--lfe-rate", 0, "--hours", 24, "--noise", SHARED_DATA / "training-noise"]
    slowquake("simulate", *words, "--seed", 2000 + day, "-o", folder)


def count_sure_lfes(folder: Path, *options: str) -> int:
    earth = ["--stations", folder / "stations.csv", "--velocity", folder / "velocity.csv"]
    slowquake("run", folder / "waveforms", *earth, *options, "-o", folder / "run")
    events = pd.read_csv(folder / "run/catalog.csv")
    return int(((events["kind"] == "lfe") & (events["false_rate"] < 0.1)).sum())


def main() -> None:
    plain = matched = 0
    for day in range(DAYS):
        with tempfile.TemporaryDirectory() as name:
            simulate(Path(name), day)
            plain += count_sure_lfes(Path(name))
            matched += count_sure_lfes(Path(name), "--match")
    write_row("accuracy.md", "Sure LFEs in a week with none, `run`", str(plain))
    write_row("accuracy.md", "The same week with `--match`", str(matched))


if __name__ == "__main__":
    main()
