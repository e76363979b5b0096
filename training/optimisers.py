"""Muon for the hidden convolutions and AdamW for the rest.

Muon makes each update orthogonal, and gets further than Adam in a short run. PyTorch's own takes
only matrices, so it is given each kernel as one.
"""

from __future__ import annotations

import torch
from torch import nn

RATE = 0.007
DECAY = 0.05


class Optimiser:
    """Steps all of a network's weights at a share of the full learning rate."""

    def __init__(self, network: nn.Module) -> None:
        self._network = network
        weights = list(network.parameters())
        self._kernels = [w for w in weights if w.dim() == 4 and len(w) >= 16]
        others = [w for w in weights if w.dim() != 4 or len(w) < 16]
        # Channels come last in memory, so these share it with the kernels.
        self._matrices = [w.detach().permute(0, 2, 3, 1).view(len(w), -1) for w in self._kernels]
        self._parts = (
            torch.optim.Muon(self._matrices, RATE, DECAY, adjust_lr_fn="match_rms_adamw"),
            torch.optim.AdamW(others, RATE, weight_decay=0),
        )

    def step(self, loss: torch.Tensor, share: float) -> None:
        """Moves the weights down this loss's gradient."""
        self._network.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(self._network.parameters(), 5)
        for matrix, kernel in zip(self._matrices, self._kernels, strict=True):
            matrix.grad = kernel.grad.permute(0, 2, 3, 1).reshape(matrix.shape)
        for part in self._parts:
            part.param_groups[0]["lr"] = RATE * share
            part.step()
