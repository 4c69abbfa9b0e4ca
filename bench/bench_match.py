"""The matched filter, file to catalog, against EQcorrscan's correlator alone."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from common import THREADS, afresh, best_seconds, note, on_each_path, record, require
from eqcorrscan.utils.correlate import fftw_multi_normxcorr
from obspy import Stream, Trace, UTCDateTime

RATE, START = 20, UTCDateTime(2020, 1, 1)
RANDOM = np.random.default_rng(1)


def noise(seconds: int, delays: np.ndarray) -> Stream:
    """Ten stations of three components."""
    stream = Stream()
    for station, delay in enumerate(delays):
        for component in "ZNE":
            header = {"network": "XX", "station": f"S{station}", "channel": f"BH{component}"}
            timing = {"sampling_rate": RATE, "starttime": START + delay}
            stream += Trace(RANDOM.standard_normal(seconds * RATE, "f4"), header | timing)
    return stream


def write_templates(folder: Path, count: int) -> list[Stream]:
    folder.mkdir()
    templates = [noise(8, RANDOM.integers(5, 20, 10)) for _ in range(count)]
    for i, template in enumerate(templates):
        template.write(folder / f"{i}.mseed", "MSEED")
    rows = "".join(f"{i},{START},48,-123,30,1,8\n" for i in range(count))
    header = "family,time,latitude,longitude,depth_km,low_hz,high_hz\n"
    (folder / "templates.csv").write_text(header + rows)
    return templates


def correlate_in_eqcorrscan(templates: list[Stream], day: Stream, **setting: int) -> np.ndarray:
    """Its C routine on bare arrays, with no reading, filtering or search for peaks."""
    names = [trace.id for trace in day]
    shapes = {name: np.array([t[i].data for t in templates]) for i, name in enumerate(names)}
    delays = {
        name: [round(RATE * (t[i].stats.starttime - START)) for t in templates]
        for i, name in enumerate(names)
    }
    return fftw_multi_normxcorr(shapes, {t.id: t.data for t in day}, delays, names, **setting)[0]


def fastest_correlator(templates: list[Stream], day: Stream) -> tuple[str, partial]:
    """Its FFTW backend at each setting, on half an hour."""
    settings = {
        f"{length} points, {threads} threads": partial(
            correlate_in_eqcorrscan, templates, fft_len=length, **cores
        )
        for length in (1024, 2048, 8192)
        for threads, cores in {
            "inner": {"cores_inner": THREADS, "cores_outer": 1},
            "outer": {"cores_inner": 1, "cores_outer": THREADS},
        }.items()
    }
    part = day.slice(START, START + 1800)
    seconds = best_seconds({name: partial(run, part) for name, run in settings.items()}, rounds=1)
    best = min(seconds, key=seconds.__getitem__)
    return best, settings[best]


def plant(day: Stream, templates: list[Stream]) -> None:
    """One repeat of each of the first ten, two minutes apart."""
    for number, template in enumerate(templates[:10]):
        for trace, part in zip(day, template, strict=True):
            first = RATE * 120 * (number + 1) + round(RATE * (part.stats.starttime - START))
            trace.data[first : first + len(part)] += part.data


def check_detections(
    catalog: Path, templates: list[Stream], day: Stream, correlate: partial
) -> str:
    """The peer is given the record through our filter, as the templates' band asks."""
    part = day.slice(START, START + 1800).copy()
    part.filter("bandpass", freqmin=1, freqmax=8, corners=4, zerophase=True)
    sums = correlate(part)
    found = pd.read_csv(catalog).nlargest(10, "correlation")
    samples = (pd.to_datetime(found["time"]) - pd.Timestamp(str(START))).dt.total_seconds() * RATE
    theirs = sums[found["family"], samples.round().astype(int)] / len(templates[0])
    error = np.abs(theirs - found["correlation"]).max()
    return require(
        error < 2e-3 and theirs.min() > 0.5, f"Ten planted events' correlations within {error:.0e}"
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        day, templates = noise(86400, np.zeros(10)), write_templates(work / "100", 100)
        plant(day, templates)
        day.write(work / "day.mseed", "MSEED")
        setting, correlate = fastest_correlator(templates, day)
        write_templates(work / "1000", 1000)
        words = ["match", work / "day.mseed", "-o", work / "out", "--templates"]
        rivals = {"peer": lambda: correlate(day), "reversed": lambda: afresh(*words, work / "100")}
        seconds = best_seconds(
            rivals | on_each_path(afresh, *words, work / "100", "--no-reversed"), rounds=1
        )
        check = check_detections(work / "out/catalog.csv", templates, day, correlate)
        # Memory follows the hour in hand, so one hour shows the peak.
        memory = [afresh(*words, work / count, "--end", START + 3000) for count in ("100", "1000")]
    record(
        "`match --no-reversed`, 100 templates of 8 s, 30 channels, a day at 20 Hz, file to catalog",
        f"EQcorrscan's correlator alone, {setting}",
        seconds,
        "10",
        check,
    )
    note(
        "`match` with reversed templates, the default", f"{seconds['reversed']:.1f} s for that day"
    )
    note("`match`, memory", f"{memory[0]:.0f} MB, and {memory[1]:.0f} MB with 1,000 templates")


if __name__ == "__main__":
    main()
