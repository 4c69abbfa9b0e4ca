"""The U-Net of Thomas et al. (2021) in PyTorch, with slowquake's tensor names."""

import torch
from torch import nn
from torch.nn.functional import max_pool1d, pad, relu


def same_size(inputs: int, outputs: int, kernel: int) -> nn.Conv1d:
    return nn.Conv1d(inputs, outputs, kernel, padding=kernel // 2)


class ThomasNet(nn.Module):
    def __init__(self, size: float) -> None:
        super().__init__()
        n = round(32 * size)
        self.down = nn.ModuleList(
            [same_size(6, n, 21), same_size(n, 2 * n, 15), same_size(2 * n, 4 * n, 11)]
        )
        self.dense = nn.Linear(4 * n * 188, 188)
        self.up = nn.ModuleList(
            [same_size(1, 4 * n, 11), same_size(8 * n, 2 * n, 15), same_size(4 * n, n, 21)]
        )
        self.out = same_size(2 * n, 1, 21)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        """Logits for windows of 6 x 1500."""
        skips = []
        for level, layer in enumerate(self.down):
            skips.append(relu(layer(x)))
            x = max_pool1d(skips[-1], 2)
            if level == 1:
                x = pad(x, (0, 1))
        x = relu(self.dense(x.flatten(1))).unsqueeze(1)
        for level, layer in enumerate(self.up):
            x = torch.cat([relu(layer(x)).repeat_interleave(2, dim=2), skips.pop()], dim=1)
            if level == 0:
                x = x[:, :, :-1]
        return self.out(x)
