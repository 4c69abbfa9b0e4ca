"""Both networks in PyTorch, with slowquake's tensor names.

Either also runs as 2D convolutions of height one, for which the peers have faster kernels.
"""

import torch
from torch import nn
from torch.nn.functional import batch_norm, conv2d, conv_transpose2d, max_pool2d, pad, relu


def same_size(inputs: int, outputs: int, kernel: int) -> nn.Conv1d:
    return nn.Conv1d(inputs, outputs, kernel, padding=kernel // 2)


def apply_flat(layer: nn.Module, x: torch.Tensor) -> torch.Tensor:
    """A 1D convolution on (window, channel, 1, position)."""
    function = conv_transpose2d if isinstance(layer, nn.ConvTranspose1d) else conv2d
    padding = layer.kernel_size[0] // 2 if layer.padding == "same" else layer.padding[0]
    return function(x, layer.weight.unsqueeze(2), layer.bias, (1, *layer.stride), (0, padding))


class ThomasNet(nn.Module):
    """The U-Net of Thomas et al. (2021)."""

    def __init__(self, size: float, channels_last: bool = False) -> None:
        super().__init__()
        n = round(32 * size)
        self.layout = torch.channels_last if channels_last else torch.contiguous_format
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
        x = x.unsqueeze(2).contiguous(memory_format=self.layout)
        skips = []
        for level, layer in enumerate(self.down):
            skips.append(relu(apply_flat(layer, x)))
            x = max_pool2d(skips[-1], (1, 2))
            if level == 1:
                x = pad(x, (0, 1))
        x = relu(self.dense(x.flatten(1)))[:, None, None, :]
        for level, layer in enumerate(self.up):
            x = relu(apply_flat(layer, x.contiguous(memory_format=self.layout)))
            x = torch.cat([nn.functional.interpolate(x, scale_factor=(1, 2)), skips.pop()], dim=1)
            if level == 0:
                x = x[..., :-1]
        return apply_flat(self.out, x).squeeze(2)


class FlatCompactNet(nn.Module):
    """SeisBench's LFEDetect, with its own layers run as 2D ones. Gives logits."""

    def __init__(self, model: nn.Module, channels_last: bool = False) -> None:
        super().__init__()
        self.model = model
        self.layout = torch.channels_last if channels_last else torch.contiguous_format

    def block(self, layer: nn.Module, norm: nn.Module, x: torch.Tensor) -> torch.Tensor:
        state = norm.running_mean, norm.running_var, norm.weight, norm.bias
        return relu(batch_norm(apply_flat(layer, x), *state, self.training, eps=norm.eps))

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        x = x.unsqueeze(2).contiguous(memory_format=self.layout)
        x = self.block(self.model.inc, self.model.in_bn, x)
        skips = []
        for same, same_norm, down, down_norm in self.model.down_branch:
            x = self.block(same, same_norm, x)
            if down is not None:
                skips.append(x)
                x = self.block(down, down_norm, x)
        for up, up_norm, same, same_norm in self.model.up_branch:
            x, skip = self.block(up, up_norm, x), skips.pop()
            first = int(x.shape[-1] - skip.shape[-1]) // 2
            x = x[..., first : first + int(skip.shape[-1])]
            x = self.block(same, same_norm, torch.cat([skip, x], dim=1))
        return apply_flat(self.model.out, x).squeeze(2)
