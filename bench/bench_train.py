"""Training speed against PyTorch. Ours makes its examples as it goes; PyTorch is handed them."""

import tempfile
from pathlib import Path

import seisbench.models
import torch
from common import SHARED_DATA, THREADS, best_seconds, slowquake

BATCH = 64
OUR_STEPS, THEIR_STEPS = 320, 80


def train_in_pytorch() -> None:
    model = seisbench.models.LFEDetect(
        in_samples=1200, classes=2, phases="PS", output_activation="sigmoid"
    )
    optimiser = torch.optim.AdamW(model.parameters(), fused=True)
    windows, labels = torch.randn(BATCH, 3, 1200), torch.rand(BATCH, 2, 1200)
    for _ in range(THEIR_STEPS):
        optimiser.zero_grad()
        torch.nn.functional.binary_cross_entropy_with_logits(
            model(windows, logits=True), labels
        ).backward()
        optimiser.step()


def train_ourselves(out: Path) -> None:
    noise = ["--noise", SHARED_DATA / "training-noise"] if SHARED_DATA.is_dir() else []
    slowquake("train", *noise, "--windows", BATCH * OUR_STEPS, "--validation-windows", 0, "-o", out)


def main() -> None:
    torch.set_num_threads(THREADS)
    with tempfile.TemporaryDirectory() as name:
        seconds = best_seconds(
            {"ours": lambda: train_ourselves(Path(name) / "model"), "PyTorch": train_in_pytorch}
        )
    ours, theirs = BATCH * OUR_STEPS / seconds["ours"], BATCH * THEIR_STEPS / seconds["PyTorch"]
    print(f"train, compact network: {ours:.0f} windows a second")
    print(f"  PyTorch {torch.__version__}: {theirs:.0f}; ratio {ours / theirs:.1f}")


if __name__ == "__main__":
    main()
