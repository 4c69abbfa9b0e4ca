"""Johnson's ten statistics, by NumPy and SciPy."""

import numpy as np
from scipy import signal, stats

HOURLY_BANDS = [(2, 6), (6, 10), (10, 14), (14, 18), (2, 18)]


def band_pass(samples: np.ndarray, band: tuple[int, int], rate: float) -> np.ndarray:
    return signal.sosfiltfilt(signal.butter(4, band, "bandpass", fs=rate, output="sos"), samples)


def statistics(x: np.ndarray) -> dict[str, float]:
    shares = [5, 10, 25, 40, 60, 75, 90, 95]
    at = dict(zip(shares, np.percentile(x, shares), strict=True))
    negative = np.signbit(x)
    return {
        "zero_crossing_rate": np.count_nonzero(negative[1:] != negative[:-1]) / len(x),
        **{f"iqr_{low}_{100 - low}": at[100 - low] - at[low] for low in shares[:4]},
        "variance": x.var(),
        "skew": stats.skew(x),
        "kurtosis": stats.kurtosis(x),
        "range": np.ptp(x),
        "rms": np.sqrt(x @ x / len(x)),
    }
