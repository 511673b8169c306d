"""The judge's network in PyTorch, and the loss that it is trained on."""

from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from ktstream._core.judge import network
from ktstream._core.judge.evidence import FEATURES, RATES, VALUE
from ktstream._core.judge.network import BOTH, HELD, LOG_STD, MEMORY, ONWARD, OUTPUTS, RATE_VOTES, WIDTH

from .examples import JUNK, LOG_SCALE, MOVE, RATE, RATE_MOVE, RATE_UNIT, REACH

SHARPNESS = 2.5  # outputs are scaled up, as shares must span many decades
GOOD_ENOUGH = 0.5  # a window's mean squared error below this earns little more
TYPICAL, TYPICAL_FLOOR = 0.25, 0.05  # the weight of the typical reading beside the window's mean square
RATE_WEIGHT, BAND_WEIGHT, JUNK_WEIGHT = 0.25, 0.5, 4.0
WARINESS = torch.tensor(1.5)  # believing junk is so much worse than holding back a true reading
COVERAGE, BAND = 0.95, 1.96


class Carried(NamedTuple):
    """What each lane takes from one window into the next."""

    output: Tensor
    cell: Tensor
    error: Tensor
    rate_error: Tensor
    rate: Tensor  # the true one

    @classmethod
    def blank(cls, lanes: int) -> "Carried":
        return cls(torch.zeros(lanes, MEMORY), torch.zeros(lanes, MEMORY), *torch.zeros(3, lanes))


class Judge(nn.Module):
    def __init__(self, features: Tensor) -> None:
        """Inputs are standardised as in the given sample."""
        super().__init__()
        self.centre, self.spread = features.mean(0), features.std(0).clamp(min=0.1)
        self.read, self.recall = nn.Linear(FEATURES, WIDTH), nn.LSTM(WIDTH, MEMORY)
        self.weigh, self.decide = nn.Linear(BOTH, WIDTH), nn.Linear(WIDTH, OUTPUTS)
        with torch.no_grad():
            # Cells start with memories from a few readings to a few hundred.
            remembering = torch.linspace(0.0, 5.5, MEMORY)
            bias = self.recall.get_parameter("bias_ih_l0")
            bias[:MEMORY], bias[MEMORY : 2 * MEMORY] = -remembering, remembering
            self.decide.weight.mul_(0.1)
            self.decide.bias[:] = 0.0
            self.decide.bias[VALUE], self.decide.bias[network.JUNK] = 1.0, -1.5

    def forward(self, features: Tensor, carried: Carried) -> tuple[Tensor, Tensor, Tensor]:
        """Take features of the shape (readings, lanes, FEATURES). Return the outputs and the memory."""
        seen = nn.functional.linear(features, *self._standardised()).relu()
        recalled, (output, cell) = self.recall(seen, (carried.output[None], carried.cell[None]))
        return SHARPNESS * self.decide(self.weigh(torch.cat([seen, recalled], -1)).relu()), output[0], cell[0]

    def _standardised(self) -> tuple[Tensor, Tensor]:
        weight = self.read.weight / self.spread
        return weight, self.read.bias - weight @ self.centre

    def arrays(self) -> dict[str, NDArray[np.float32]]:
        """Return the weights as the filter wants them."""
        lstm = dict(self.recall.named_parameters())
        gates = torch.cat([lstm["weight_ih_l0"], lstm["weight_hh_l0"]], 1)
        layers = {
            "read": self._standardised(),
            "recall": (
                gates,
                lstm["bias_ih_l0"] + lstm["bias_hh_l0"],
            ),
            "weigh": (self.weigh.weight, self.weigh.bias),
            "decide": (SHARPNESS * self.decide.weight, SHARPNESS * self.decide.bias),
        }
        return {
            name + suffix: part.detach().numpy().copy()
            for name, parts in layers.items()
            for suffix, part in zip(("", "_bias"), parts, strict=True)
        }


def recur(kept: Tensor, added: Tensor, first: Tensor) -> Tensor:
    """Solve x[k] = kept[k] x[k-1] + added[k] along the first axis, by doubling."""
    total, reach = torch.cat([added[:1] + kept[:1] * first, added[1:]]), 1
    while reach < len(total):
        total = torch.cat([total[:reach], total[reach:] + kept[reach:] * total[:-reach]])
        kept, reach = torch.cat([kept[:reach], kept[reach:] * kept[:-reach]]), 2 * reach
    return total


def losses(
    outputs: Tensor, errors: Tensor, rate_errors: Tensor, facts: Tensor, carried: Carried, limit: float
) -> tuple[dict[str, Tensor], tuple[Tensor, Tensor, Tensor]]:
    """Mix as the filter does, with errors cut off at `limit`. Returns the terms, and the errors to carry on."""
    votes, rate_votes = outputs[..., :RATE_VOTES].log_softmax(-1), outputs[..., RATE_VOTES:LOG_STD].log_softmax(-1)
    shares, rate_shares, fact = votes.exp(), rate_votes.exp(), facts.clamp(-limit, limit).unbind(-1)

    kept = rate_shares[..., RATES]
    mixed = (rate_shares[..., :RATES] * rate_errors.clamp(-limit, limit)).sum(-1)
    rate_error = recur(kept, mixed - kept * fact[RATE_MOVE], carried.rate_error)

    rate = fact[RATE] + fact[RATE_UNIT] * rate_error
    last_rate = torch.cat([(carried.rate + fact[RATE_UNIT][0] * carried.rate_error)[None], rate[:-1]])
    kept = shares[..., HELD] + shares[..., ONWARD]
    mixed = (shares[..., :HELD] * errors.clamp(-limit, limit)).sum(-1)
    error = recur(kept, mixed - kept * fact[MOVE] + shares[..., ONWARD] * facts[..., REACH] * last_rate, carried.error)

    beyond = ((error.detach().abs() + 0.02) / BAND).log() - facts[..., LOG_SCALE] - outputs[..., LOG_STD]
    junk = nn.functional.binary_cross_entropy_with_logits(
        outputs[..., network.JUNK], facts[..., JUNK], pos_weight=WARINESS
    )
    terms = {
        "value": (GOOD_ENOUGH + error.square().mean(0)).log().mean(),
        "typical": TYPICAL * (TYPICAL_FLOOR + error.square()).log().mean(),
        "rate": RATE_WEIGHT * (GOOD_ENOUGH + rate_error.square().mean(0)).log().mean(),
        "band": BAND_WEIGHT * torch.maximum(COVERAGE * beyond, (COVERAGE - 1) * beyond).mean(),
        "junk": JUNK_WEIGHT * junk,
        "evenness": -votes.mean() - 0.3 * rate_votes.mean(),
    }
    return terms, (error[-1], rate_error[-1], fact[RATE][-1])
