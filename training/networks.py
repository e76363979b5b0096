"""The two networks. They use only layers that OpenCV 4.6 can run at any picture size."""

from __future__ import annotations

import torch
from torch import Tensor, nn

from tray_planner.vision.networks.grader import FEATURES, OUTPUTS


def layer(inputs: int, outputs: int, kernel: int = 3, stride: int = 1, pad: int = 1) -> nn.Module:
    """A convolution with batch normalisation, which the export folds into it."""
    convolution = nn.Conv2d(inputs, outputs, kernel, stride, pad, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))


def halve(inputs: int, outputs: int) -> nn.Module:
    """Halves the resolution. An even kernel keeps the result centred, so flips agree."""
    return layer(inputs, outputs, kernel=4, stride=2)


class Residual(nn.Module):
    """One layer added to its own input."""

    def __init__(self, channels: int) -> None:
        super().__init__()
        self.body = layer(channels, channels)

    def forward(self, features: Tensor) -> Tensor:
        return features + self.body(features)


class TrayContext(nn.Module):
    """Squeeze and excitation: scales each channel by what the whole tray looks like.

    A green speck is a seedling among specks, and dirt among grown plants.
    """

    def __init__(self, channels: int) -> None:
        super().__init__()
        self.gains = nn.Sequential(
            nn.AdaptiveAvgPool2d(1),
            nn.Conv2d(channels, 32, 1),
            nn.ReLU(),
            nn.Conv2d(32, channels, 1),
            nn.Sigmoid(),
        )

    def forward(self, features: Tensor) -> Tensor:
        return features * self.gains(features)


class GraderNetwork(nn.Module):
    """From a tray at 48 pixels to a cell, with half a cell of margin, to one answer per cell.

    `lean` is the angle of view, at three points to a cell. The way from each leaf to its root is
    an output for training alone: it teaches early layers whose leaf is whose.
    """

    def __init__(self) -> None:
        super().__init__()
        self.leaves = nn.Sequential(halve(3, 16), layer(16, 32, 2, 2, 0), layer(32, 24))
        self.plants = nn.Sequential(halve(24, 48), TrayContext(48), Residual(48), halve(48, 62))
        self.neighbours = nn.Sequential(layer(64, 64), TrayContext(64), Residual(64), Residual(64))
        self.cells = nn.Sequential(
            layer(64, 80, kernel=6, stride=3, pad=0),
            TrayContext(80),
            Residual(80),
            Residual(80),
            layer(80, FEATURES, kernel=1, pad=0),
        )
        self.foliage = nn.Conv2d(24, 1, 1)
        self.to_root = nn.Conv2d(64, 8, 1)
        self.answers = nn.Conv2d(FEATURES, len(OUTPUTS), 1)

    def forward(self, picture: Tensor, lean: Tensor) -> tuple[Tensor, ...]:
        leaves = self.leaves(picture)
        plants = self.plants(leaves)
        neighbours = self.neighbours(torch.cat([plants, 3 * lean.to(plants.dtype)], dim=1))
        features = self.cells(neighbours)
        outputs = self.answers(features), features, self.foliage(leaves)
        if not self.training:
            return outputs
        return *outputs, nn.functional.pixel_shuffle(self.to_root(neighbours), 2)


class LocatorNetwork(nn.Module):
    """From a tray at 16 pixels to a cell to the phase of its grid, at two points to a cell.

    The outputs are the cosine and the sine of a full turn per cell, along x and then along y.
    They shrink towards 0 where no grid shows.
    """

    def __init__(self) -> None:
        super().__init__()
        self.body = nn.Sequential(
            halve(3, 16),
            halve(16, 32),
            halve(32, 48),
            Residual(48),
            Residual(48),
            Residual(48),
            nn.Conv2d(48, 4, 1),
        )

    def forward(self, picture: Tensor) -> Tensor:
        return self.body(picture)
