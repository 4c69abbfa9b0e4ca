"""A 100 Hz Steim-2 station-day, file to picks, against SeisBench with the same network."""

import tempfile
from pathlib import Path

import obspy
import seisbench.models
import torch
from common import THREADS, best_seconds, slowquake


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


def read(archive: Path) -> obspy.Stream:
    return obspy.read(str(archive / "*/*/*/*/*"))


def main() -> None:
    torch.set_num_threads(THREADS)
    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        day, ten_days = simulate_days(work / "day", 1), simulate_days(work / "ten", 10)
        pieces = fragment(day, work / "pieces", 5000)
        slowquake("model", "-o", work / "model.pt")
        peer = seisbench.models.LFEDetect.load(work / "model")
        out = work / "picks.csv"
        seconds = best_seconds(
            {
                "SeisBench": lambda: peer.annotate(read(day)),
                "AVX2": lambda: slowquake("pick", day, "--simd", "avx2", "-o", out),
                "fragments": lambda: slowquake("pick", pieces, "-o", out),
                "ours": lambda: slowquake("pick", day, "-o", out),
            }
        )
        ours = [line.split(",") for line in out.read_text().splitlines()[1:]]
        times = [(row[1], obspy.UTCDateTime(row[2])) for row in ours]
        theirs = [p for p in peer.classify(read(day)).picks if p.peak_value >= 0.5]
        same = sum(
            any(k == p.phase and abs(t - p.peak_time) < 0.25 for k, t in times) for p in theirs
        )
        memory = [slowquake("pick", archive, "-o", out) for archive in (day, ten_days)]
    print(f"pick, a station-day: {seconds['ours']:.2f} s")
    print(f"  SeisBench {seisbench.__version__} read and annotate: {seconds['SeisBench']:.1f} s")
    for path in ("ours", "AVX2"):
        print(f"  ratio, {path}: {seconds['SeisBench'] / seconds[path]:.1f}")
    print(
        f"  of its {len(theirs)} picks from 0.5 up, {same / len(theirs):.1%} are ours within 0.25 s"
    )
    print(f"  in 5,000 fragments: {seconds['fragments'] / seconds['ours']:.2f} times as long")
    print(f"  peak memory: {memory[0]:.0f} MB for a day, {memory[1]:.0f} MB for ten")


if __name__ == "__main__":
    main()
