"""A check, not a timing: SeisBench opens a dataset and a model of ours, and finds what we wrote."""

import csv
import json
import tempfile
from pathlib import Path

import numpy as np
import obspy
import seisbench.data
import seisbench.models
import torch
from common import THREADS, require, slowquake, write_row

# We filter after resampling and taper the windows; SeisBench does neither. So only clear picks
# are compared, and they may move by two samples.
CLEAR = 0.5
TOLERANCE_S = 0.1


def check_dataset(folder: Path, stream: obspy.Stream, arrivals: Path) -> str:
    """Each window must be the recording itself, with its S where the arrivals put it."""
    with arrivals.open() as file:
        true_s = {
            (row["event_id"], row["station"]): obspy.UTCDateTime(row["time"])
            for row in csv.DictReader(file)
            if row["phase"] == "S"
        }
    dataset = seisbench.data.WaveformDataset(folder, component_order="ZNE", sampling_rate=20)
    require(sum(map(len, dataset.train_dev_test())) == len(dataset), "every trace has a split")
    filtered = stream.copy().detrend().filter("bandpass", freqmin=1, freqmax=6, zerophase=True)
    correlations = []
    for index in range(len(dataset)):
        samples, row = dataset.get_sample(index)
        start = obspy.UTCDateTime(row["trace_start_time"])
        if not np.isnan(row["trace_S_arrival_sample"]):
            station = f"{row['station_network_code']}.{row['station_code']}"
            wanted = true_s[str(row["source_id"]).removesuffix(".0"), station]
            late_s = start + row["trace_S_arrival_sample"] / 20 - wanted
            require(abs(late_s) < 0.001, f"S of trace {index} is {late_s} s late")
        for component, ours in zip("ZNE", samples, strict=True):
            [whole] = filtered.select(station=row["station_code"], component=component)
            theirs = whole.slice(start).data[: len(ours)]
            window = obspy.Trace(ours, {"sampling_rate": 20}).detrend()
            window.filter("bandpass", freqmin=1, freqmax=6, zerophase=True)
            inside = slice(100, -100)
            correlations.append(np.corrcoef(window.data[inside], theirs[inside])[0, 1])
    least = min(correlations)
    return require(least > 0.99, f"{len(dataset)} windows; least correlation {least:.4f}")


def check_model(model: Path, archive: Path, stream: obspy.Stream, stacking: str) -> str:
    description = json.loads(model.with_suffix(".json").read_text())
    description["default_args"]["stacking"] = stacking
    model.with_suffix(".json").write_text(json.dumps(description))
    picks = model.with_name(f"{stacking}.csv")
    slowquake("pick", archive, "--model", model, "-o", picks)
    with picks.open() as file:
        ours = [
            (r["station"], r["phase"], obspy.UTCDateTime(r["time"])) for r in csv.DictReader(file)
        ]
    peer = seisbench.models.LFEDetect.load(model.with_suffix(""))
    peer.eval()
    theirs = [pick for pick in peer.classify(stream).picks if pick.peak_value >= CLEAR]
    found = sum(
        any(
            (station, phase) == (pick.trace_id.rstrip("."), pick.phase)
            and abs(time - pick.peak_time) <= TOLERANCE_S
            for station, phase, time in ours
        )
        for pick in theirs
    )
    return require(found >= 0.95 * len(theirs) > 0, f"{found} of {len(theirs)} with `{stacking}`")


def main() -> None:
    torch.set_num_threads(THREADS)
    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        archive, arrivals, cut = work / "waveforms", work / "true_arrivals.csv", work / "dataset"
        slowquake("simulate", "--station-count", 4, "--hours", 1, "--sampling-rate", 20, "-o", work)
        stream = obspy.read(str(archive / "*/*/*/*/*")).merge()
        slowquake("dataset", archive, "--arrivals", arrivals, "--sampling-rate", 20, "-o", cut)
        slowquake("model", "-o", work / "model.pt")
        windows = check_dataset(cut, stream, arrivals)
        picks = [check_model(work / "model.pt", archive, stream, way) for way in ("avg", "max")]
    write_row("formats.md", "Our dataset, against the recordings", windows)
    write_row(
        "formats.md", "Its clear picks with our exported model that we have too", "; ".join(picks)
    )


if __name__ == "__main__":
    main()
