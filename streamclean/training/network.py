"""The network and its gains in PyTorch, on whole scenes. Tensors are (time, scenes, ...)."""

from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from streamclean.kernels.jit import kernel
from streamclean.methods.adaptive import gains, markers
from streamclean.methods.adaptive import network as shape
from streamclean.methods.adaptive.network import DILATIONS, LATCHES, NOTE_HOPS, NOTES, WIDTH
from streamclean.methods.adaptive.window import BANDS, FEATURES, HOP_TICKS, LOOK_AHEADS

Array = NDArray[np.float32]


@kernel
def _scan(keep: Array, push: Array, backwards: bool) -> Array:
    result = push.copy()
    for step in range(1, len(push)):
        now = len(push) - 1 - step if backwards else step
        before = now + 1 if backwards else now - 1
        for column in range(push.shape[1]):
            value = push[now, column] + keep[max(now, before), column] * result[before, column]
            result[now, column] = value if abs(value) > 1e-20 else 0
    return result


def _scanned(keep: Tensor, push: Tensor, backwards: bool) -> Tensor:
    flat = (part.detach().reshape(len(push), -1).contiguous().numpy() for part in (keep, push))
    return torch.from_numpy(_scan(next(flat), next(flat), backwards)).view(push.shape)


class _Recurrence(torch.autograd.Function):
    """y[t] = keep[t] y[t - 1] + push[t]"""

    @staticmethod
    def forward(context: Any, keep: Tensor, push: Tensor) -> Tensor:
        result = _scanned(keep, push, backwards=False)
        context.save_for_backward(keep, result)
        return result

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor, Tensor]:
        keep, result = context.saved_tensors
        of_push, of_keep = _scanned(keep, gradient, backwards=True), torch.zeros_like(result)
        torch.mul(of_push[1:], result[:-1], out=of_keep[1:])
        return of_keep, of_push


class _Layer(torch.autograd.Function):
    """A residual causal convolution of three taps. Working in place on slices spares the copies."""

    @staticmethod
    def forward(context: Any, total: Tensor, weight: Tensor, bias: Tensor, shift: int) -> Tensor:
        active, result = total.relu(), total + bias
        for tap, part in enumerate(torch.split(weight, WIDTH, 1)):
            result[tap * shift :].addmm_(active[: len(total) - tap * shift], part.T)
        context.save_for_backward(active, weight)
        context.shift = shift
        return result

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor, Tensor, Tensor, None]:
        (active, weight), shift = context.saved_tensors, context.shift
        of_active, of_weight = gradient @ weight[:, :WIDTH], [gradient.T @ active]
        for tap in (1, 2):
            of_active[: -tap * shift].addmm_(gradient[tap * shift :], weight[:, tap * WIDTH : (tap + 1) * WIDTH])
            of_weight.append(gradient[tap * shift :].T @ active[: -tap * shift])
        of_total = torch.ops.aten.threshold_backward(of_active, active, 0).add_(gradient)
        return of_total, torch.cat(of_weight, 1), gradient.sum(0), None


recurrence: Any = _Recurrence.apply
_layer: Any = _Layer.apply


class Head(nn.ModuleList):
    def __init__(self, bias: Tensor) -> None:
        hidden, last = nn.Linear(WIDTH, WIDTH), nn.Linear(WIDTH, len(bias))
        last.weight.data *= 0.2
        last.bias.data = bias
        super().__init__([hidden, last])

    def forward(self, total: Tensor) -> Any:
        return self[1](self[0](total).relu())


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.first = nn.Linear(FEATURES, WIDTH)
        self.layers = nn.ModuleList(nn.Linear(3 * WIDTH, WIDTH) for _ in DILATIONS)
        self.note, self.recall = nn.Linear(WIDTH, 2 * LATCHES + NOTES), nn.Linear(shape.RECALLED, WIDTH)
        self.note.bias.data[:LATCHES] = torch.linspace(-4, 0, LATCHES)
        self.recall.weight.data *= 0.3
        self.marks = Head(torch.tensor([0.0] * markers.AGES + [6, 1.7, 2.3]))
        # At first an open gate takes the slow bands whole, and half of the next.
        knobs = torch.tensor([-1.2, -0.4, 0.3, 0.4, -1.4, -1.4, 0, -3, -1.5]).repeat(2 * HOP_TICKS)
        self.knobs = nn.ModuleDict({str(look_ahead): Head(knobs.clone()) for look_ahead in LOOK_AHEADS})

    def forward(self, features: Tensor, look_aheads: dict[int, int]) -> tuple[Tensor, Tensor]:
        """The marks by hop, and the knobs by tick. `look_aheads` says how many scenes in turn have each."""
        hops, scenes, _ = features.shape
        total = self.first(features.reshape(hops * scenes, -1))
        for index, (layer, dilation) in enumerate(zip(self.layers, DILATIONS, strict=True)):
            total = _layer(total, layer.weight, layer.bias, dilation * scenes)
            if index == shape.MEMORY_AFTER:
                total = total + self.recall(self._remember(self.note(total).view(hops, scenes, -1)).flatten(0, 1))
        total = total.view(hops, scenes, WIDTH)
        groups = zip(look_aheads, total.split(list(look_aheads.values()), 1), strict=True)
        knobs = torch.cat([self.knobs[str(look_ahead)](group.contiguous()) for look_ahead, group in groups], 1)
        knobs = knobs.view(hops, scenes, HOP_TICKS, 2, gains.KNOBS).permute(4, 0, 2, 1, 3)
        return self.marks(total), knobs.reshape(gains.KNOBS, hops * HOP_TICKS, scenes, 2)

    def _remember(self, noted: Tensor) -> Tensor:
        logits, values, notes = (part.contiguous() for part in torch.split(noted, [LATCHES, LATCHES, NOTES], -1))
        leak = shape.LEAST_LEAK + (1 - shape.LEAST_LEAK) * logits.sigmoid()
        recalled, notes = [recurrence(1 - leak, leak * values)], notes.relu()
        for hops in NOTE_HOPS:
            keep = 1 - 1 / hops
            count = hops * (1 - keep ** torch.arange(1.0, len(notes) + 1))[:, None, None]
            recalled.append(torch.log1p(recurrence(torch.full_like(notes, keep), notes) * (10 / count)))
        return torch.cat(recalled, -1)


def integrate(knobs: Tensor, bands: Tensor, scale: Tensor) -> Any:
    """`gains.integrate`, but for the eyes' reserve and the last step to zero. Gives shape (ticks, scenes, 2)."""
    turned, (nudge, leak, logits) = knobs[:BANDS].sigmoid(), knobs[BANDS:].unbind()
    band_gains = gains.LOWEST_GAIN + (gains.HIGHEST_GAIN - gains.LOWEST_GAIN) * turned
    push = (band_gains * bands.permute(2, 0, 1)[..., None].expand_as(turned).contiguous()).sum(0)
    push = push + gains.LARGEST_NUDGE * scale.repeat_interleave(HOP_TICKS, 0)[..., None] * (nudge / 2).tanh()
    shut, opened = gains.GATE_LOGITS
    logit = logits[..., gains.BLINKS]
    begun = recurrence(torch.where(logit > shut, 1.0, 0.7), (logit > gains.OPENING_LOGIT).float()) > 0.01
    blink_gate = ((logit - shut) / (opened - shut)).clamp(0, 1) * begun
    gate = torch.stack([blink_gate, logits[..., gains.EYES].sigmoid()], -1)
    keep = torch.stack([1 - gains.SHUT_LEAK * (1 - blink_gate), torch.ones_like(blink_gate)], -1)
    return recurrence(keep * (1 - gains.LEAST_LEAK - gains.MOST_LEAK * leak.sigmoid()), gate * push)
