"""A 100 Hz Steim-2 station-day, file to picks, against SeisBench with the same network."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import obspy
import seisbench.models
import torch
from common import (
    THREADS,
    afresh,
    best_seconds,
    fastest,
    note,
    on_each_path,
    record,
    require,
    slowquake,
)


def simulate_days(folder: Path, days: int) -> Path:
    slowquake(
        "simulate",
        "--station-count",
        1,
        "--hours",
        24 * days,
        "--sampling-rate",
        100,
        "--lfe-rate",
        20,
        "-o",
        folder,
    )
    return folder / "waveforms"


def fragment(archive: Path, folder: Path, pieces: int) -> Path:
    folder.mkdir()
    for trace in read(archive).merge():
        start, step = trace.stats.starttime, 86400 / pieces
        parts = [trace.slice(start + i * step, start + (i + 1) * step - 1) for i in range(pieces)]
        obspy.Stream(parts).write(folder / trace.id, format="MSEED", encoding="STEIM2", reclen=512)
    return folder


def write_gaussian_day(folder: Path) -> Path:
    """A second kind of input: plain noise with a deviation of 300 counts."""
    random = np.random.default_rng(1)
    for channel in ("HHZ", "HHN", "HHE"):
        header = {"network": "XX", "station": "A", "channel": channel, "sampling_rate": 100}
        counts = random.normal(0, 300, 100 * 86400).astype(np.int32)
        trace = obspy.Trace(counts, header | {"starttime": obspy.UTCDateTime(2020, 1, 1)})
        path = folder / "2020/XX/A" / f"{channel}.D" / f"{trace.id}.D.2020.001"
        path.parent.mkdir(parents=True)
        trace.write(path, format="MSEED", encoding="STEIM2", reclen=4096)
    return folder


def read(archive: Path) -> obspy.Stream:
    return obspy.read(str(archive / "*/*/*/*/*"))


def annotate_day(model: seisbench.models.LFEDetect, archive: Path, batch: int) -> None:
    model.annotate(read(archive), batch_size=batch)


def main() -> None:
    torch.set_num_threads(THREADS)
    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        day = simulate_days(work / "day", 1)
        days = simulate_days(work / "days", 5)
        pieces = fragment(day, work / "pieces", 5000)
        slowquake("model", "-o", work / "model.pt")
        peer = seisbench.models.LFEDetect.load(work / "model")
        batches = {f"SeisBench, batches of {size}": size for size in (32, 256)}
        setting, annotate = fastest(
            {name: partial(annotate_day, peer, day, size) for name, size in batches.items()},
            rounds=1,
        )
        out = work / "picks.csv"
        rivals: dict[str, Callable[[], object]] = {
            "peer": annotate,
            "fragments": lambda: afresh("pick", pieces, "-o", out),
            "days": lambda: afresh("pick", days, "-o", out),
            "days, one thread": lambda: afresh("pick", days, "-o", out, threads=1),
            "one thread": lambda: afresh("pick", day, "-o", out, threads=1),
        }
        seconds = best_seconds(rivals | on_each_path(afresh, "pick", day, "-o", out), rounds=4)
        ours = [line.split(",") for line in out.read_text().splitlines()[1:]]
        times = [(row[1], obspy.UTCDateTime(row[2])) for row in ours]
        theirs = [p for p in peer.classify(read(day)).picks if p.peak_value >= 0.5]
        same = sum(
            any(k == p.phase and abs(t - p.peak_time) < 0.25 for k, t in times) for p in theirs
        ) / len(theirs)
        memory = afresh("pick", day, "-o", out)
        noise = write_gaussian_day(work / "gaussian")
        rivals = {"peer": partial(annotate_day, peer, noise, batches[setting])}
        in_noise = best_seconds(rivals | on_each_path(afresh, "pick", noise, "-o", out), rounds=4)
    check = require(same > 0.95, f"We have {same:.1%} of its picks from 0.5 up")
    record("`pick`, a 100 Hz station-day, file to picks", setting, seconds, check)
    record("`pick`, such a day of Gaussian counts", setting, in_noise, "")
    for row, ours_on_two, on_one in (
        ("The first day on two threads", "ours", "one thread"),
        ("Five days of it on two threads", "days", "days, one thread"),
    ):
        pair = {"ours": seconds[ours_on_two], "peer": seconds[on_one]}
        record(row, "One thread", pair, "The same bytes, in the tests")
    slower = seconds["fragments"] / seconds["ours"]
    note("`pick`, a day in 5,000 fragments", f"{slower:.2f} times a clean day")
    note("`pick`, memory", f"{memory:.0f} MB")


if __name__ == "__main__":
    main()
