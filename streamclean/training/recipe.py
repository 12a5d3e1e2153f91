"""The training run: a pool of scenes that is steadily renewed, and two optimisers."""

import copy
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from streamclean.methods.adaptive.window import design_filters
from streamclean.training.examples import Example, example
from streamclean.training.loss import WEIGHTS, losses
from streamclean.training.network import Network

USUAL_STEPS, STEPS = 28_000, 44_000
"""The first round sees the usual wearers. The second starts over at half the pace, and sees the hard ones too."""
HARD_SHARE = 0.75
"""Of the second round's weights in a blend with the first's, which holds up better on recordings than the second's."""
LOOK_AHEADS = {2: 2, 6: 1, 11: 9}
"""How many scenes of a batch have each look-ahead."""
POOL_BATCHES, USES = 150, 4
"""The pool holds this many batches, and a scene is drawn about this often before another replaces it."""
MATRIX_RATE, OTHER_RATE = 0.008, 0.003
REPORT_STEPS = 250

Part = Network | torch.optim.Optimizer


class Pool:
    """Every scene comes from the seed and its own number, so a resumed run sees what an unbroken one would."""

    def __init__(self, seed: int, batches: int, hard: bool) -> None:
        self._seed, self._batches, self._hard = seed, batches, hard
        self._filters = {look_ahead: design_filters(look_ahead) for look_ahead in LOOK_AHEADS}
        self._kept: dict[int, dict[int, Example]] = {look_ahead: {} for look_ahead in LOOK_AHEADS}

    def batch(self, step: int) -> list[Tensor]:
        chosen = list(self._draw(step))
        return [torch.from_numpy(np.stack(field, axis=1)) for field in zip(*chosen, strict=True)]

    def _draw(self, step: int) -> Iterator[Example]:
        rng = np.random.default_rng([self._seed, step])
        for look_ahead, count in LOOK_AHEADS.items():
            kept, oldest = self._kept[look_ahead], step * count // USES
            for number in range(oldest - count, oldest):
                kept.pop(number, None)
            for number in (oldest + rng.integers(self._batches * count, size=count)).tolist():
                if number not in kept:
                    scene_rng = np.random.default_rng([self._seed, look_ahead, number])
                    kept[number] = example(scene_rng, self._filters[look_ahead], look_ahead, self._hard)
                yield kept[number]


class Muon(torch.optim.Optimizer):
    """Momentum, made orthogonal (Jordan et al. 2024). PyTorch's own works in bfloat16, which most CPUs only emulate."""

    def __init__(self, matrices: list[Tensor], rate: float) -> None:
        super().__init__(matrices, {"lr": rate})

    @torch.no_grad()
    def step(self) -> None:  # type: ignore[override]
        (group,) = self.param_groups
        for matrix in group["params"]:
            momentum = self.state[matrix].setdefault("momentum", torch.zeros_like(matrix)).lerp_(matrix.grad, 0.07)
            update = matrix.grad.lerp(momentum, 0.93)
            update /= update.norm() + 1e-12
            for _ in range(5):
                gram = update @ update.T
                update = 3.4445 * update + (2.0315 * gram @ gram - 4.775 * gram) @ update
            matrix.mul_(1 - 0.03 * group["lr"]).sub_(update, alpha=group["lr"])


def _pace(step: int, steps: int) -> float:
    """A round's learning rate, as a share of the highest: it warms up, holds, and falls."""
    return min((step + 1) / 100, 1, 0.02 + (steps - step) / (0.7 * steps))


def _save(checkpoint_path: Path, parts: list[Part], **counts: int) -> None:
    checkpoint_path.parent.mkdir(parents=True, exist_ok=True)
    partial = checkpoint_path.with_suffix(".partial")
    torch.save({**counts, "states": [part.state_dict() for part in parts]}, partial)
    partial.replace(checkpoint_path)


def _resume(checkpoint_path: Path, parts: list[Part], steps: int, seed: int) -> int:
    """Restore the parts, and give the number of steps that are done."""
    try:
        saved = torch.load(checkpoint_path)
        if (saved["steps"], saved["seed"]) != (steps, seed):
            raise SystemExit(
                f"{checkpoint_path} is from a run of {saved['steps']} steps with seed {saved['seed']}. "
                "Ask for the same, or delete it to start anew."
            )
        for part, state in zip(parts, saved["states"], strict=True):
            part.load_state_dict(state)
        return int(saved["done"])
    except Exception:  # a damaged archive can raise nearly anything
        raise SystemExit(
            f"{checkpoint_path} is damaged, or was made for another network. Delete it, or give another --checkpoint."
        ) from None


def train(weights_path: Path, checkpoint_path: Path, steps: int = STEPS, seed: int = 0) -> None:
    """Resume from the checkpoint if there is one. The weights are written only at the end."""
    torch.manual_seed(seed)
    torch.set_num_threads(1)  # more are no faster at this size, and would change the sums' order
    torch.set_flush_denormal(True)
    network, usual_steps = Network(), steps * USUAL_STEPS // STEPS
    first_round = copy.deepcopy(network)
    inner = {name: value for name, value in network.named_parameters() if value.ndim == 2 and name != "first.weight"}
    others = [value for name, value in network.named_parameters() if name not in inner]
    optimisers = Muon(list(inner.values()), MATRIX_RATE), torch.optim.AdamW(others, OTHER_RATE, (0.9, 0.98), 1e-8, 0)
    parts: list[Part] = [network, first_round, *optimisers]
    done = _resume(checkpoint_path, parts, steps, seed) if checkpoint_path.exists() else 0

    began_s, recent, pool = time.monotonic(), [], Pool(seed, POOL_BATCHES, hard=done >= usual_steps)
    for step in range(done, steps):
        if step == usual_steps:
            pool = Pool(seed, POOL_BATCHES, hard=True)
            first_round.load_state_dict(network.state_dict())
            for used in optimisers:
                used.state.clear()
        pace = _pace(step, usual_steps) if step < usual_steps else _pace(step - usual_steps, steps - usual_steps) / 2
        found = losses(network, pool.batch(step), LOOK_AHEADS)
        network.zero_grad()
        torch.autograd.backward(torch.stack([WEIGHTS[name] * value for name, value in found.items()]).sum())
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0, error_if_nonfinite=True)
        for optimiser, rate in zip(optimisers, (MATRIX_RATE, OTHER_RATE), strict=True):
            optimiser.param_groups[0]["lr"] = pace * rate
            optimiser.step()
        recent.append([value.item() for value in found.values()])
        if (step + 1) % REPORT_STEPS == 0 or step + 1 == steps:
            left_min = (time.monotonic() - began_s) / (step + 1 - done) * (steps - step - 1) / 60
            means = ", ".join(f"{name} {mean:.4f}" for name, mean in zip(found, np.mean(recent, axis=0), strict=True))
            print(f"Step {step + 1} of {steps}, {left_min:.0f} min left: {means}", flush=True)
            recent.clear()
            _save(checkpoint_path, parts, steps=steps, seed=seed, done=step + 1)
    usual, hard = first_round.state_dict(), network.state_dict()
    blend = {name: (1 - HARD_SHARE) * usual[name].numpy() + HARD_SHARE * hard[name].numpy() for name in hard}
    weights_path.parent.mkdir(parents=True, exist_ok=True)
    np.savez(weights_path, **blend)
