"""Whether false rates and error ellipsoids say what is so, on other seeds than the calibration's.

bench_reliability.py [WORK]      the recordings are kept in the folder WORK, if it is given
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from common import ROOT, write_row
from matplotlib import rc_context
from matplotlib.figure import Figure
from scenarios import judged_events

SEEDS = range(1000, 1350)
KEPT, SURE = 0.5, 0.1  # false rates


def by_tenth(events: pd.DataFrame) -> pd.DataFrame:
    events = events.assign(false=~events["real"])
    groups = events.groupby((10 * events["false_rate"]).clip(upper=9).astype(int))
    return groups.agg(stated=("false_rate", "mean"), true=("false", "mean"), count=("real", "size"))


def draw(tenths: dict[str, pd.DataFrame]) -> None:
    figure = Figure(figsize=(8, 4), layout="constrained")
    for axes, (name, table) in zip(figure.subplots(1, len(tenths)), tenths.items(), strict=True):
        axes.fill_between([0, 1], [-0.1, 0.9], [0.1, 1.1], color="0.92")
        axes.plot([0, 1], [0, 1], color="0.6", linewidth=1)
        error = np.sqrt(table["true"] * (1 - table["true"]) / table["count"])
        axes.errorbar(table["stated"], table["true"], error, fmt="o", markersize=4)
        for stated, true, count in table.itertuples(index=False):
            axes.annotate(str(count), (stated, true), (5, -9), textcoords="offset points", size=7)
        axes.set(xlim=(0, 1), ylim=(0, 1), title=name)
        axes.set(xlabel="Stated false rate", ylabel="Share with no source")
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "slowquake"}):
        figure.savefig(ROOT / "docs/reliability.svg", metadata={"Date": None})


def write_case(name: str, events: pd.DataFrame) -> None:
    kept = events[events["false_rate"] <= KEPT]
    sure = events[events["false_rate"] < SURE]
    cells = [f"{len(kept):,}"]
    for chosen in (kept, sure):
        cells.append(f"{chosen['false_rate'].sum():.0f} and {(~chosen['real']).sum()}")
    write_row("accuracy.md", name, *cells, f"{(kept['radius'].dropna() <= 1).mean():.2f}")


def report(events: pd.DataFrame) -> None:
    dense = events["activity"] == "dense"
    tenths = {"Separate events and disturbances": by_tenth(events[~dense])}
    tenths["Dense tremor"] = by_tenth(events[dense])
    draw(tenths)
    for name, table in tenths.items():
        cells = (f"{true - stated:+.2f}" for stated, true, _ in table.itertuples(index=False))
        write_row("accuracy.md", name, *cells)
    cases = {
        "Separate events": events["activity"] == "quiet",
        "Bursts": dense,
        "Outside the network": events["layout"] == "outside",
        "A small array": events["layout"] == "small",
        "The right Earth": events["earth"] == "right",
        "A wrong Earth": events["earth"] == "wrong",
        "Mostly disturbances": events["activity"] == "disturbed",
    }
    for name, chosen in cases.items():
        write_case(name, events[chosen])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        report(judged_events(Path(sys.argv[1] if len(sys.argv) > 1 else scratch), SEEDS))
