"""The network in PyTorch, and the loss that it is trained on."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from ktstream._core.mixing.contract import (
    FEATURES,
    FIRST_RATE,
    HELD,
    KALMAN,
    LOG_STD,
    MOVED_ON,
    OUTLIER,
    OUTPUTS,
    RATES,
)
from ktstream._core.mixing.network import BOTH, MEMORY, WIDTH
from ktstream._core.mixing.weights import CONTRACT, WeightsFile

from .examples import Arrays, Facts

SHARPNESS = 2.5  # outputs are scaled up, as shares must span many decades
GOOD_ENOUGH = 0.5  # a window's mean squared error below this earns little more
TYPICAL, TYPICAL_FLOOR = 0.25, 0.05  # the weight of the typical reading beside the window's mean square
RATE_WEIGHT, BAND_WEIGHT, JUNK_WEIGHT = 0.3, 0.5, 4.0
KALMAN_WEIGHT = 3e-3  # keeps some share for the Kalman-Takens estimate, as a share of nothing gets no gradient
WARINESS = torch.tensor(1.5)  # accepting junk costs so much more than setting a true reading aside
UNTRIED = -4.0  # the first logit of a candidate that the starting weights did not have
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


class Network(nn.Module):
    def __init__(self, features: Tensor) -> None:
        """Inputs are standardised as in the given sample."""
        super().__init__()
        self.centre, self.spread = features.mean(0), features.std(0).clamp(min=0.1)
        self.input, self.lstm = nn.Linear(FEATURES, WIDTH), nn.LSTM(WIDTH, MEMORY)
        self.hidden, self.output = nn.Linear(BOTH, WIDTH), nn.Linear(WIDTH, OUTPUTS)
        with torch.no_grad():
            # Cells start with memories from a few readings to a few hundred.
            remembering = torch.linspace(0.0, 5.5, MEMORY)
            bias = self.lstm.get_parameter("bias_ih_l0")
            bias[:MEMORY], bias[MEMORY : 2 * MEMORY] = -remembering, remembering
            self.output.weight.mul_(0.1)
            self.output.bias[:] = 0.0
            self.output.bias[KALMAN], self.output.bias[OUTLIER] = 1.0, -1.5

    def forward(self, features: Tensor, carried: Carried) -> tuple[Tensor, Tensor, Tensor]:
        """Take features of the shape (readings, lanes, FEATURES). Return the outputs and the memory."""
        seen = nn.functional.linear(features, *self._standardised()).relu()
        recalled, (output, cell) = self.lstm(seen, (carried.output[None], carried.cell[None]))
        return SHARPNESS * self.output(self.hidden(torch.cat([seen, recalled], -1)).relu()), output[0], cell[0]

    def _standardised(self) -> tuple[Tensor, Tensor]:
        weight = self.input.weight / self.spread
        return weight, self.input.bias - weight @ self.centre

    def arrays(self) -> Arrays:
        """Return the weights as the filter wants them."""
        lstm = dict(self.lstm.named_parameters())
        gates = torch.cat([lstm["weight_ih_l0"], lstm["weight_hh_l0"]], 1)
        layers = {
            "input": self._standardised(),
            "lstm": (gates, lstm["bias_ih_l0"] + lstm["bias_hh_l0"]),
            "hidden": (self.hidden.weight, self.hidden.bias),
            "output": (SHARPNESS * self.output.weight, SHARPNESS * self.output.bias),
        }
        return {
            name + suffix: part.detach().numpy().copy()
            for name, parts in layers.items()
            for suffix, part in zip(("", "_bias"), parts, strict=True)
        }

    @torch.no_grad()
    def take(self, arrays: Arrays) -> None:
        """Undo `arrays`."""
        given = {name: torch.from_numpy(array) for name, array in arrays.items()}
        self.load_state_dict(
            {
                "input.weight": given["input"] * self.spread,
                "input.bias": given["input_bias"] + given["input"] @ self.centre,
                "lstm.weight_ih_l0": given["lstm"][:, :WIDTH],
                "lstm.weight_hh_l0": given["lstm"][:, WIDTH:],
                "lstm.bias_ih_l0": given["lstm_bias"],
                "lstm.bias_hh_l0": torch.zeros_like(given["lstm_bias"]),
                "hidden.weight": given["hidden"],
                "hidden.bias": given["hidden_bias"],
                "output.weight": given["output"] / SHARPNESS,
                "output.bias": given["output_bias"] / SHARPNESS,
            }
        )


def matched(start: WeightsFile) -> Arrays:
    """Fit earlier weights to today's features and outputs, by name. What is new starts with no effect."""
    arrays = dict(start.arrays)
    features, outputs = (
        [[*start.about[kind], name].index(name) for name in CONTRACT[kind]] for kind in ("features", "outputs")
    )
    arrays["input"] = np.pad(arrays["input"], ((0, 0), (0, 1)))[:, features]
    arrays["output"] = np.pad(arrays["output"], ((0, 1), (0, 0)))[outputs]
    arrays["output_bias"] = np.pad(arrays["output_bias"], (0, 1), constant_values=UNTRIED)[outputs]
    return arrays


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
    logits, rate_logits = outputs[..., :FIRST_RATE].log_softmax(-1), outputs[..., FIRST_RATE:LOG_STD].log_softmax(-1)
    shares, rate_shares = logits.exp(), rate_logits.exp()
    fact, exact = Facts(*facts.clamp(-limit, limit).unbind(-1)), Facts(*facts.unbind(-1))

    kept = rate_shares[..., RATES]
    mixed = (rate_shares[..., :RATES] * rate_errors.clamp(-limit, limit)).sum(-1)
    rate_error = recur(kept, mixed - kept * fact.rate_move, carried.rate_error)

    rate = fact.rate + fact.rate_unit * rate_error
    last_rate = torch.cat([(carried.rate + fact.rate_unit[0] * carried.rate_error)[None], rate[:-1]])
    kept = shares[..., HELD] + shares[..., MOVED_ON]
    mixed = (shares[..., :HELD] * errors.clamp(-limit, limit)).sum(-1)
    error = recur(kept, mixed - kept * fact.move + shares[..., MOVED_ON] * exact.reach * last_rate, carried.error)

    weight = exact.weight / exact.weight.mean(0)
    beyond = ((error.detach().abs() + 0.02) / BAND).log() - exact.log_scale - outputs[..., LOG_STD]
    terms = {
        "value": (GOOD_ENOUGH + (weight * error.square()).mean(0)).log().mean(),
        "typical": TYPICAL * (weight * (TYPICAL_FLOOR + error.square()).log()).mean(),
        "rate": RATE_WEIGHT * (GOOD_ENOUGH + rate_error.square().mean(0)).log().mean(),
        "band": BAND_WEIGHT * torch.maximum(COVERAGE * beyond, (COVERAGE - 1) * beyond).mean(),
        "junk": JUNK_WEIGHT
        * nn.functional.binary_cross_entropy_with_logits(outputs[..., OUTLIER], exact.junk, pos_weight=WARINESS),
        "evenness": -logits.mean() - 0.3 * rate_logits.mean(),
        "kalman": -KALMAN_WEIGHT * logits[..., KALMAN].mean(),
    }
    return terms, (error[-1], rate_error[-1], fact.rate[-1])
