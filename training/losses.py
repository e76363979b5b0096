"""What each network is trained to get right."""

from __future__ import annotations

from torch import Tensor, nn
from torch.nn.functional import binary_cross_entropy_with_logits as cross_entropy

from tray_planner.vision.networks.grader import OUTPUTS

# Shares of a cell's middle. Between them, it may be called blocked or not.
CLEAR, BLOCKED = 0.04, 0.22


def _mean(values: Tensor, where: Tensor) -> Tensor:
    return (values * where).sum() / where.sum().clamp(min=1)


def _planes_first(values: Tensor) -> Tensor:
    return values.permute(0, 3, 1, 2)


def grader_losses(network: nn.Module, batch: dict[str, Tensor]) -> dict[str, Tensor]:
    """The weighted parts of the grader's loss, by name."""
    outputs = network(_planes_first(batch["picture"]), _planes_first(batch["lean"]))
    answers, _, foliage, to_root = (output.float() for output in outputs)
    said = dict(zip(OUTPUTS, answers.unbind(1), strict=True))
    area, hidden, present = batch["area"], batch["hidden"], batch["present"]
    planted, blocked = area > 0, hidden > BLOCKED
    legible = ~blocked & ~batch["faint"]

    def wrongness(name: str, truth: Tensor) -> Tensor:
        return cross_entropy(said[name], truth.float(), reduction="none")

    # A Laplace distribution, whose width the network states. Weighting by that width keeps the
    # easy plants from taking all the gradient.
    spread = said["log_spread"].clamp(-3.5, 1)
    miss = (said["log_area"] - area.clamp(min=1e-4).log()).abs()
    size = (miss * (-spread).exp() + spread + 3.5) * (spread.detach() / 2).exp()
    way = _planes_first(batch["to_root"])
    return {
        "plant": 4 * _mean(wrongness("plant", planted), present & legible),
        "size": 0.3 * _mean(size, planted & legible),
        "blocked": 1.5
        * _mean(wrongness("blocked", blocked), present & (blocked | (hidden < CLEAR))),
        "label": 0.15 * _mean(wrongness("label", batch["label"]), present & blocked),
        "no tray": _mean(wrongness("no_tray", ~present), ~blocked),
        "foliage": 2 * cross_entropy(foliage[:, 0], batch["foliage"]),
        "roots": 1.5 * _mean((to_root - way.nan_to_num()).abs(), ~way.isnan()),
    }


def locator_losses(network: nn.Module, batch: dict[str, Tensor]) -> dict[str, Tensor]:
    """Squared error, under which an unsure network answers with a short vector."""
    waves = network(_planes_first(batch["picture"])).float()
    return {"phase": (waves - _planes_first(batch["waves"])).square().mean()}
