"""The matched filter, file to catalog, against EQcorrscan's correlator alone."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from common import THREADS, best_seconds, slowquake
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


def correlate_in_eqcorrscan(templates: list[Stream], day: Stream, **setting: int) -> None:
    """Its C routine on bare arrays, with no reading, filtering or search for peaks."""
    names = [trace.id for trace in day]
    shapes = {name: np.array([t[i].data for t in templates]) for i, name in enumerate(names)}
    delays = {
        name: [round(RATE * (t[i].stats.starttime - START)) for t in templates]
        for i, name in enumerate(names)
    }
    fftw_multi_normxcorr(shapes, {t.id: t.data for t in day}, delays, names, **setting)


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


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        day = noise(86400, np.zeros(10))
        day.write(work / "day.mseed", "MSEED")
        setting, correlate = fastest_correlator(write_templates(work / "100", 100), day)
        write_templates(work / "1000", 1000)

        def match(templates: str, *words: str) -> float:
            words += ("--templates", str(work / templates), "-o", str(work / "out"))
            return slowquake("match", work / "day.mseed", *words)

        seconds = best_seconds(
            {
                "ours": lambda: match("100", "--no-reversed"),
                "reversed": lambda: match("100"),
                "peer": lambda: correlate(day),
            },
            rounds=1,
        )
        # Memory follows the hour in hand, so two hours show the peak.
        memory = [match(count, "--end", str(START + 7200)) for count in ("100", "1000")]
    print(f"match, 100 templates of 8 s, 30 channels, a day at 20 Hz: {seconds['ours']:.1f} s")
    print(f"  with reversed templates too: {seconds['reversed']:.1f} s")
    print(f"  EQcorrscan ({setting}): {seconds['peer']:.1f} s")
    print(f"  ratio: {seconds['peer'] / seconds['ours']:.1f}")
    print(f"  memory: {memory[0]:.0f} MB, and {memory[1]:.0f} MB with 1,000 templates")


if __name__ == "__main__":
    main()
