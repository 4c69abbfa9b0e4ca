"""Fits src/pipeline/reliability_weights.h to simulations. Run it after a change to the picker, the
associator or the locator, and build again; bench_reliability.py then checks it on other seeds.

    calibrate_reliability.py WORK      the recordings are kept in the folder WORK
"""

import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from common import ROOT
from scenarios import Floats, catalog_made_up_picks, judge, judged_events
from scipy.optimize import minimize
from scipy.special import expit

SEEDS, MADE_UP_SEEDS = range(70), range(18)
# The sign that each piece of evidence may have in the log odds that one source made the picks, in
# the log odds that it is well placed, and in the log of the factor on its errors. Without these
# limits, evidence that goes together gets large opposite weights, which fail on real recordings.
# Real LFEs have larger pick errors and more stray picks than simulated ones, so neither may speak
# against there being a source.
SIGNS = {
    "score": "++-",
    "chance_log_odds": "-00",
    "neighbour_gain": "++-",
    "p_sharpness": "++?",
    "s_sharpness": "++-",
    "n_s": "++?",
    "stray_picks": "00+",
    "overlap": "-0+",
    "events_per_hour": "+??",
    "pick_error_s": "0-?",
    "formal_horizontal_error_km": "--?",
    "formal_time_error_s": "--?",
    "model_shift_km": "--?",
    "gap_deg": "--+",
    "onset_db": "+0-",
    "decay_db": "+0-",
    "polarisation_db": "+00",
    "agreement": "++-",
    "amplitude_misfit_db": "-0+",
    "neighbours_prominence_db": "+00",
    "neighbours_agreement": "++-",
}
BOUNDS = {"+": (0, None), "-": (None, 0), "0": (0, 0), "?": (None, None)}
FIRST_FROM_WAVEFORMS = list(SIGNS).index("onset_db")

# Weight decay, in nats. It is strong because the events of one recording tend to be wrong together.
DECAY = 8.0

# Gives the summed loss of predictions, and its derivative by each.
Loss = Callable[[Floats], tuple[float, Floats]]


def evidence_of(events: pd.DataFrame) -> Floats:
    return np.asarray(events[[f"evidence.{name}" for name in SIGNS]], dtype=float)


def scalings_of(values: Floats) -> Floats:
    """Rows of scale, low, high, mean and deviation, as in reliability.c."""
    scale = np.nanquantile(abs(values), 0.25, axis=0).clip(0.1)
    squashed = np.arcsinh(values / scale)
    low, high = np.nanquantile(squashed, [0.002, 0.998], axis=0)
    held = squashed.clip(low, high)
    return np.column_stack([scale, low, high, np.nanmean(held, 0), np.nanstd(held, 0)])


def inputs_of(events: pd.DataFrame, scalings: Floats) -> Floats:
    scale, low, high, mean, deviation = scalings.T
    inputs = np.nan_to_num(
        (np.arcsinh(evidence_of(events) / scale).clip(low, high) - mean) / deviation
    )
    return np.column_stack([inputs, np.ones(len(inputs))])


def fit(inputs: Floats, loss: Loss, regression: int) -> Floats:
    bounds = [BOUNDS[signs[regression]] for signs in SIGNS.values()] + [BOUNDS["?"]]
    decay = np.append(np.full(len(SIGNS), DECAY), 0)

    def objective(weights: Floats) -> tuple[float, Floats]:
        value, slopes = loss(inputs @ weights)
        return value + float(decay @ weights**2), slopes @ inputs + 2 * decay * weights

    return np.asarray(minimize(objective, np.zeros(len(bounds)), jac=True, bounds=bounds).x)


def log_loss(happened: Floats) -> Loss:
    return lambda x: (float(np.sum(np.logaddexp(0, x) - happened * x)), expit(x) - happened)


def quantile_loss(values: Floats, share: float) -> Loss:
    """The pinball loss with its corner rounded."""
    rounding = 0.05

    def loss(x: Floats) -> tuple[float, Floats]:
        over = (x - values) / rounding
        return float(rounding * np.sum(np.logaddexp(0, over) - share * over)), expit(over) - share

    return loss


def calibrate(events: pd.DataFrame, inputs: Floats) -> list[Floats]:
    """The weights of the three regressions in reliability.c."""
    real = events["real"].to_numpy(bool)
    exists = real | events["radius"].notna().to_numpy()
    applied = events["horizontal_error_km"] / events["evidence.formal_horizontal_error_km"]
    radii = np.log(events["radius"] * applied).to_numpy(float)
    known = np.isfinite(radii)
    return [
        fit(inputs, log_loss(exists.astype(float)), 0),
        fit(inputs[exists], log_loss(real[exists].astype(float)), 1),
        fit(inputs[known], quantile_loss(radii[known], 0.68), 2),
    ]


def table_of(declaration: str, rows: Floats, labels: list[str]) -> list[str]:
    cells = (", ".join(f"{value + 0.0:7.3f}" for value in row.round(3)) for row in rows)
    body = (f"    {{{row}}}, /* {label} */" for row, label in zip(cells, labels, strict=True))
    return ["", f"static const {declaration} = {{", *body, "};"]


def write_weights(events: pd.DataFrame) -> None:
    scalings = scalings_of(evidence_of(events)).round(3)
    inputs = inputs_of(events, scalings)
    lines = [
        "/* Written by bench/calibrate_reliability.py, for reliability.c alone. */",
        "/* clang-format off */",
        *table_of("input_scaling SCALINGS[SLQ_EVIDENCE_COUNT]", scalings, list(SIGNS)),
    ]
    for name in ("WAVEFORMS", "PICKS"):
        # Made-up bursts have no waveforms to give them away, and would teach that waveforms do not.
        used = ~events["has_bursts"].eq(True).to_numpy() | (name == "PICKS")
        if name == "PICKS":
            inputs[:, FIRST_FROM_WAVEFORMS:-1] = 0
            # Without waveforms the rate would stand in for them, and tell against all rare events.
            inputs[:, list(SIGNS).index("events_per_hour")] = 0
        weights = np.column_stack(calibrate(events[used], inputs[used]))
        declaration = f"predictions FROM_{name}[SLQ_EVIDENCE_COUNT + 1]"
        lines += table_of(declaration, weights, [*SIGNS, "constant"])
    (ROOT / "src/pipeline/reliability_weights.h").write_text("\n".join(lines) + "\n")


def made_up_events(work: Path) -> pd.DataFrame:
    tables = []
    for seed in MADE_UP_SEEDS:
        folder, has_bursts = work / f"picks-{seed}", seed % 3 == 1
        catalog_made_up_picks(folder, seed, has_bursts)
        tables.append(judge(folder, "right").assign(has_bursts=has_bursts))
    return pd.concat(tables, ignore_index=True)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    work = Path(sys.argv[1])
    write_weights(pd.concat([judged_events(work, SEEDS), made_up_events(work)], ignore_index=True))
