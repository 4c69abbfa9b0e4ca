"""How well `run --match` takes tremor apart, on simulations and on real stacks in real noise."""

import statistics
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from common import SHARED_DATA, score_events, slowquake, write_row

SIMULATION = ["--hours", 1, "--lfe-rate", 2000, "--families", 12, "--seed", 11]
SCATTER = ["--scatter", 0.25, "--duration-scatter", 0.25]


def count_sources(truth: Path, templates: Path) -> tuple[int, int, int]:
    """All sources, those with a family within 3 km, and families over 10 km from every source."""
    sources = pd.read_csv(truth).groupby("family")[["latitude", "longitude"]].mean().to_numpy()
    found = pd.read_csv(templates)[["latitude", "longitude"]].to_numpy()
    degrees = (sources[:, None] - found[None]) * [1, np.cos(np.radians(sources[0, 0]))]
    km = 111.2 * np.hypot(degrees[..., 0], degrees[..., 1])
    return len(sources), int((km.min(axis=1) <= 3).sum()), int((km.min(axis=0) > 10).sum())


def measure(folder: Path, out: Path, *words: object) -> list[float]:
    network = ["--stations", folder / "stations.csv", "--velocity", folder / "velocity.csv"]
    slowquake("run", folder / "waveforms", *network, "--match", *words, "-o", out)
    s = score_events(folder / "truth.csv", out / "catalog.csv", 1, 10, "--less-chance")
    counts = count_sources(folder / "truth.csv", out / "templates/templates.csv")
    unmatched = s["found"] - s["matched"]
    return [s["recall"], s["precision"], s["f1"], unmatched, s["stated_false"], *counts]


def report(name: str, runs: list[list[float]]) -> None:
    means = [statistics.mean(figure) for figure in zip(*runs, strict=True)]
    recall, precision, f1, unmatched, stated, sources, placed, stray = means
    shares = [f"{share:.2f}" for share in (recall, precision, f1)]
    counts = [f"{unmatched:.0f}; {stated:.0f}", f"{placed:.2g} of {sources:.0f}", f"{stray:.2g}"]
    write_row("accuracy.md", name, *shares, *counts)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        for row, words in {"Simulated": [], "Simulated, with scatter": SCATTER}.items():
            slowquake("simulate", *SIMULATION, *words, "-o", work / row)
            report(row, [measure(work / row, work / row / "out")])
        variants: dict[str, list[object]] = {
            "Real stacks in real noise": [],
            "The same with no pick at all, `--threshold 1`": ["--threshold", 1],
        }
        for row, options in variants.items():
            folders = [SHARED_DATA / "lfe-tremor" / letter for letter in "abc"]
            report(row, [measure(folder, work / folder.name, *options) for folder in folders])


if __name__ == "__main__":
    main()
