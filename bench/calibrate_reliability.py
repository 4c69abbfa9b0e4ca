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
from scipy.special import expit, logit

SEEDS, MADE_UP_SEEDS = range(280), range(72)
# The sign that each piece of evidence may have in the log odds that the event is no part of a wave
# train, that one source made the picks and that it is well placed, and in the log of the factor on
# its errors. Without these limits, evidence that goes together gets large opposite weights, which
# fail on real recordings. Real LFEs have larger pick errors and more stray picks than simulated
# ones, so neither may speak against there being a source. A wave train is picked at many stations
# for its score.
SIGNS = {
    "score": "0++-",
    "chance_log_odds": "--00",
    "neighbour_gain": "+++-",
    "p_sharpness": "0++?",
    "s_sharpness": "+++-",
    "n_s": "-++?",
    "stray_picks": "000+",
    "overlap": "0-0+",
    "events_per_hour": "++??",
    "pick_error_s": "00-?",
    "formal_horizontal_error_km": "---?",
    "formal_time_error_s": "0--?",
    "model_shift_km": "0--?",
    "gap_deg": "---+",
    "onset_db": "0+0-",
    "decay_db": "++0-",
    "polarisation_db": "++00",
    "agreement": "+++-",
    "amplitude_misfit_db": "--0+",
    "neighbours_prominence_db": "0+00",
    "neighbours_agreement": "+++-",
    "smoothness": "-000",
    "nearby_smoothness": "-000",
    "long_period_rise_db": "-000",
    "plane_wave_misfit": "+++0",
}
BOUNDS = {"+": (0, None), "-": (None, 0), "0": (0, 0), "?": (None, None)}
# Without waveforms the rate would stand in for them, and tell against all rare events.
NEED_WAVEFORMS = [*list(SIGNS)[list(SIGNS).index("onset_db") : -1], "events_per_hour"]

# Weight decay, in nats, for each regression. It is strong because the events of one recording tend
# to be wrong together. Wave trains are many, and each is unlike the next.
DECAYS = (18.0, 48.0, 48.0, 16.0)

# Where the corrections are tabulated, in log odds of being false, and their own weight decay.
KNOTS, CORRECTION_DECAY = (-4.0, -2.0, -0.7, 0.7, 2.0, 6.0), 0.5
RARE_PER_HOUR, BUSY_PER_HOUR = 110.0, 220.0  # as in reliability.c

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
    """Each piece of evidence below its mean, each above it, and a constant."""
    scale, low, high, mean, deviation = scalings.T
    inputs = np.nan_to_num(
        (np.arcsinh(evidence_of(events) / scale).clip(low, high) - mean) / deviation
    )
    return np.column_stack([inputs.clip(max=0), inputs.clip(min=0), np.ones(len(inputs))])


def minimise(inputs: Floats, loss: Loss, decay: Floats, signs: str) -> Floats:
    def objective(weights: Floats) -> tuple[float, Floats]:
        value, slopes = loss(inputs @ weights)
        return value + float(decay @ weights**2), slopes @ inputs + 2 * decay * weights

    bounds = [BOUNDS[sign] for sign in signs]
    return np.asarray(minimize(objective, np.zeros(len(bounds)), jac=True, bounds=bounds).x)


def fit(inputs: Floats, loss: Loss, regression: int) -> Floats:
    signs = 2 * "".join(allowed[regression] for allowed in SIGNS.values())
    decay = np.append(np.full(len(signs), DECAYS[regression]), 0)
    return minimise(inputs, loss, decay, signs + "?")


def log_loss(happened: Floats) -> Loss:
    return lambda x: (float(np.sum(np.logaddexp(0, x) - happened * x)), expit(x) - happened)


def quantile_loss(values: Floats, share: float) -> Loss:
    """The pinball loss with its corner rounded."""
    rounding = 0.05

    def loss(x: Floats) -> tuple[float, Floats]:
        over = (x - values) / rounding
        return float(rounding * np.sum(np.logaddexp(0, over) - share * over)), expit(over) - share

    return loss


def true_residual_shares(events: pd.DataFrame, true_chances: Floats) -> Floats:
    """As true_residual_share() in reliability.c, for each event's catalog."""
    picks = events["n_picks"].to_numpy(float)
    log_errors = np.log(events["rms_s"].clip(0.02) * np.sqrt(picks / (picks - 3).clip(1)))
    catalogs = pd.factorize(events["catalog"])[0]

    def mean(weights: Floats) -> Floats:
        return np.bincount(catalogs, weights * log_errors) / np.bincount(catalogs, weights)

    return np.asarray(np.exp(mean(picks * true_chances) - mean(picks))[catalogs])


def calibrate(events: pd.DataFrame, inputs: Floats) -> list[Floats]:
    """The weights of the four regressions in reliability.c."""
    real = events["real"].to_numpy(bool)
    exists = real | events["radius"].notna().to_numpy()
    distinct = exists | ~events["in_wave_train"].to_numpy(bool)
    weights = [
        fit(inputs, log_loss(distinct.astype(float)), 0),
        fit(inputs[distinct], log_loss(exists[distinct].astype(float)), 1),
        fit(inputs[exists], log_loss(real[exists].astype(float)), 2),
    ]
    shares = true_residual_shares(events, expit(inputs @ np.column_stack(weights)).prod(axis=1))
    applied = events["horizontal_error_km"] / events["evidence.formal_horizontal_error_km"]
    radii = np.log(events["radius"] * applied / shares).to_numpy(float)
    known = np.isfinite(radii)
    return [*weights, fit(inputs[known], quantile_loss(radii[known], 0.68), 3)]


def fit_corrections(events: pd.DataFrame, inputs: Floats, weights: Floats) -> Floats:
    """Rows of a knot, and what to add there when events are rare and when they are many."""
    odds = logit((1 - expit(inputs @ weights[:, :3]).prod(axis=1)).clip(1e-12, 1 - 1e-12))
    hats = np.column_stack([np.interp(odds, KNOTS, row) for row in np.eye(len(KNOTS))])
    rates = events["evidence.events_per_hour"].to_numpy(float)
    busy = np.interp(rates, [RARE_PER_HOUR, BUSY_PER_HOUR], [0, 1])[:, None]
    loss = log_loss(1 - events["real"].to_numpy(float))
    count = 2 * len(KNOTS)
    corrections = minimise(
        np.column_stack([hats * (1 - busy), hats * busy]),
        lambda added: loss(odds + added),
        np.full(count, CORRECTION_DECAY),
        count * "?",
    )
    table = np.column_stack([KNOTS, *corrections.reshape(2, -1)])
    if (np.diff(table[:, :1] + table[:, 1:], axis=0) <= 0).any():
        sys.exit("the corrections would put a doubtful event before a surer one")
    return table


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
    labels = [f"{name}, {side}" for side in ("low", "high") for name in SIGNS] + ["constant"]

    # Made-up bursts have no waveforms to give them away, and would teach that waveforms do not.
    used = ~events["has_bursts"].eq(True).to_numpy()
    weights = np.column_stack(calibrate(events[used], inputs[used]))
    lines += table_of("predictions FROM_WAVEFORMS[INPUT_COUNT]", weights, labels)
    recorded = events["has_bursts"].isna().to_numpy()
    corrections = fit_corrections(events[recorded], inputs[recorded], weights)
    rates = [f"false rate {expit(knot):.4f}" for knot in KNOTS]
    lines += table_of("correction CORRECTIONS[]", corrections, rates)

    inputs[:, :-1] *= np.tile([name not in NEED_WAVEFORMS for name in SIGNS], 2)
    weights = np.column_stack(calibrate(events, inputs))
    lines += table_of("predictions FROM_PICKS[INPUT_COUNT]", weights, labels)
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
