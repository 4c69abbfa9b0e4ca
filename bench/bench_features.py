"""Hourly features: agreement with SciPy on real records, and speed on a 250 Hz station-day."""

import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import obspy
import pandas as pd
from common import SHARED_DATA, THREADS, best_seconds, slowquake
from scipy_features import HOURLY_BANDS, band_pass, statistics


def check_ridgecrest(work: Path) -> None:
    folder = SHARED_DATA / "ridgecrest-aftershocks"
    slowquake("features", folder, "--no-scaling", "--max-missing", 86400, "-o", work / "real.csv")
    ours = pd.read_csv(work / "real.csv", index_col="time").loc["2019-07-07T08:00:00.000000Z"]
    errors = {}
    for trace in obspy.read(folder / "*.mseed"):
        times = trace.times(reftime=obspy.UTCDateTime("2019-07-07T08"))
        for low, high in HOURLY_BANDS:
            filtered = band_pass(trace.data.astype(float), (low, high), trace.stats.sampling_rate)
            for name, value in statistics(filtered[(times >= 0) & (times < 3600)]).items():
                column = f"{trace.id}:{low}-{high}:{name}"
                errors[column] = abs(ours[column] - value) / (1 if name == "skew" else abs(value))
    worst = pd.Series(errors).fillna(np.inf)
    print(f"features of Ridgecrest: {len(worst)} values, worst {worst.max():.1e} {worst.idxmax()}")


def scipy_day(path: Path) -> None:
    def one_band(job: tuple[np.ndarray, tuple[int, int]]) -> list[dict[str, float]]:
        return [statistics(hour) for hour in band_pass(*job, 250).reshape(24, -1)]

    days = [trace.data / trace.data.std() for trace in obspy.read(path)]
    with ThreadPoolExecutor(THREADS) as pool:
        list(pool.map(one_band, [(day, band) for day in days for band in HOURLY_BANDS]))


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        check_ridgecrest(work)
        random = np.random.default_rng(1)
        header = {"station": "A", "sampling_rate": 250, "starttime": obspy.UTCDateTime(2020, 1, 1)}
        obspy.Stream(
            obspy.Trace(random.normal(0, 50, 86400 * 250).astype("i4"), header | {"channel": code})
            for code in ("DP1", "DP2", "DP3")
        ).write(work / "day.mseed", "MSEED")
        words = ["features", work / "day.mseed", "--history", 0, "-o", work / "day.csv"]
        seconds = best_seconds(
            {"ours": lambda: slowquake(*words), "scipy": lambda: scipy_day(work / "day.mseed")},
            rounds=1,  # SciPy takes most of a minute
        )
        print(f"features, 250 Hz station-day: {seconds['ours']:.2f} s, {slowquake(*words):.0f} MB")
        print(f"  SciPy: {seconds['scipy']:.1f} s; ratio {seconds['scipy'] / seconds['ours']:.1f}")


if __name__ == "__main__":
    main()
