# SPDX-License-Identifier: GPL-3.0-or-later
"""Extrinsic information transfer in the BICM-ID relay (Sun et al. 2017, V).

As in the paper, one figure stands for both nodes: each gets the same a priori information, and
their extrinsic information is averaged over all coded bits.
"""

from functools import cache, cached_property
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special

from ...bindings import _kernels
from ...channels import Awgn
from ...channels.flat import Flat
from ...coding.constellations import constellation
from ...draws import Draws
from ...errors import InputError, JobError
from ...schemes import Bicm
from ...signals import NODES, Bits, Node, Reception

Llrs = NDArray[np.float32]
Reals = NDArray[np.float64]

#: The tunnel counts as open if the decoder's output can rise to this.
CONVERGED = 0.9
_DECODER_INPUTS = np.linspace(0, 1, 41)[1:-1]
_TUNNEL = CONVERGED * np.linspace(0, 1, 16) ** 2  # densest where tunnels are narrowest


def information(*llrs: Llrs) -> float:
    """Eqs. 47 to 49: one less the mean entropy of the bits that `llrs` describe."""
    size = np.abs(np.concatenate([part.ravel() for part in llrs]))
    odds = np.exp(-size)
    entropy = np.log1p(odds) + size * odds / (1 + odds)
    return float(1 - entropy.mean(dtype=float) / np.log(2))


@cache
def llr_deviation(mutual_information: float) -> float:
    """The inverse of ten Brink's J: the deviation of Gaussian LLRs that carry this much."""
    nodes, weights = special.roots_hermitenorm(96)

    def shortfall(sigma: float) -> float:
        loss = np.logaddexp(0, -(sigma**2 / 2 + sigma * nodes)) @ weights / weights.sum()
        return float(1 - loss / np.log(2) - mutual_information)

    if not 1e-9 < mutual_information < 1 - 1e-9:
        return 0.0 if mutual_information < 0.5 else 30.0
    return float(optimize.brentq(shortfall, 0, 30))


@attrs.frozen(slots=False)
class ExitChart:
    """Curves measured on the same frames throughout, which keeps them smooth in SNR."""

    scheme: Bicm
    seed: int = 0
    symbols: int = 120_000

    def __attrs_post_init__(self) -> None:
        a, b = self.scheme.chains.values()
        if self.scheme.decoder not in ("separate", "joint"):
            raise InputError("an EXIT chart is of the separate or the joint decoder")
        if any(self.scheme.of_node("puncturing", node) for node in NODES):
            raise InputError("an EXIT chart is of a code that is not punctured")
        if a.symbols != b.symbols:
            raise InputError(
                f"an EXIT chart needs bursts of equal length, not {a.symbols} and {b.symbols}"
            )

    @cached_property
    def _draws(self) -> Draws:
        return Draws(self.seed, frames=-(-self.symbols // self.scheme.uplink_symbols))

    @cached_property
    def _messages(self) -> dict[Node, Bits]:
        return {n: self._draws.bits(f"message {n}", self.scheme.message_bits(n)) for n in NODES}

    @cached_property
    def _codewords(self) -> dict[Node, tuple[Llrs, Llrs]]:
        """Each node's coded bits as signs, filled up to whole symbols, and noise for each."""
        codewords = {}
        for node, chain in self.scheme.chains.items():
            coded = chain.code.encode(self._messages[node])
            filled = np.pad(coded, ((0, 0), (0, len(chain.order) - coded.shape[1])))
            noise = self._draws.gaussian(f"prior {node}", filled.shape[1:], 2).real
            codewords[node] = 1 - 2 * filled.astype(np.float32), noise
        return codewords

    def _prior(self, node: Node, mutual_information: float) -> Llrs:
        signs, noise = self._codewords[node]
        sigma = llr_deviation(mutual_information)
        return np.asarray(signs * (sigma**2 / 2) + noise * sigma, np.float32)

    def _receive(self, channel: Flat) -> Reception:
        settings = channel.values()
        if "random" in settings.values() or not (
            type(channel) is Awgn or settings.get("fading") == "fast"
        ):
            raise InputError(
                "an EXIT chart needs all frames to meet the same channel, so no block fading, "
                "no Doppler, no multipath and no random phase"
            )
        a, b = (self.scheme.transmit(node, self._messages[node]) for node in NODES)
        return channel.uplink(self.scheme, a, b, self._draws)

    def _demap(self, heard: Reception, priors: list[Llrs]) -> list[Llrs]:
        """From and to the order of the codewords."""
        a, b = (constellation(self.scheme.of_node("modulation", n)).tolist() for n in NODES)
        orders = [chain.order for chain in self.scheme.chains.values()]
        prior_a, prior_b = (np.take(p, order, 1) for p, order in zip(priors, orders, strict=True))
        llrs = _kernels.demap(
            a, b, heard.samples[:, 0], heard.gains[:, 0], heard.noise_power, prior_a, prior_b
        )
        return [np.take(x, np.argsort(order), 1) for x, order in zip(llrs, orders, strict=True)]

    def _decode(self, priors: list[Llrs]) -> list[Llrs]:
        outputs = []
        for chain, prior in zip(self.scheme.chains.values(), priors, strict=True):
            coded_bits = (chain.message_bits + chain.code.memory) * chain.code.outputs
            extrinsic = np.full_like(prior, _kernels.MAX_LLR)
            decoder = chain.code.bcjr if self.scheme.rule == "exact" else chain.code.max_log
            extrinsic[:, :coded_bits] = decoder(prior[:, :coded_bits])[0]
            outputs.append(extrinsic)
        return outputs

    def demapper(self, channel: Flat, inputs: Any) -> Reals:
        """Eq. 45: the demapper's output at each of `inputs`."""
        heard = self._receive(channel)
        priors = ([self._prior(node, float(given)) for node in NODES] for given in inputs)
        return np.array([information(*self._demap(heard, prior)) for prior in priors])

    @cached_property
    def decoder(self) -> tuple[Reals, Reals]:
        """Eq. 46: inputs of the decoder from 0 to 1, and its outputs."""
        priors = ([self._prior(node, float(given)) for node in NODES] for given in _DECODER_INPUTS)
        outputs = [information(*self._decode(prior)) for prior in priors]
        return np.array([0, *_DECODER_INPUTS, 1]), np.maximum.accumulate([0, *outputs, 1])

    def trajectory(self, channel: Flat) -> Reals:
        """The outputs of the demapper and of the decoder in each iteration of real decoding."""
        heard = self._receive(channel)
        priors = [self._prior(node, 0) for node in NODES]
        steps = []
        for _ in range(self.scheme.iterations):
            demapped = self._demap(heard, priors)
            priors = self._decode(demapped)
            steps.append((information(*demapped), information(*priors)))
        return np.array(steps)

    def tunnel(self, channel: Flat) -> float:
        """The least gap between the two curves, which is negative where they cross."""
        inputs, outputs = self.decoder
        return float((self.demapper(channel, _TUNNEL) - np.interp(_TUNNEL, outputs, inputs)).min())

    def pinch_off(self, channel: Flat) -> float:
        """The Eb/N0 of both nodes, in dB, at which the tunnel opens on this kind of channel."""
        if {channel.esn0_a, channel.esn0_b, channel.ebn0_a, channel.ebn0_b} != {None}:
            raise InputError(
                "the pinch-off is one Eb/N0 for both nodes, so neither has its own SNR"
            )

        @cache
        def gap(ebn0: float) -> float:
            return self.tunnel(attrs.evolve(channel, esn0=None, ebn0=ebn0))

        ebn0, step = 10.0, -3.0 if gap(10.0) > 0 else 3.0
        while gap(ebn0) * gap(ebn0 + step) > 0:
            ebn0 += step
            if not -10 < ebn0 < 40:
                raise JobError("the tunnel neither opens nor closes between -10 and 40 dB")
        return float(optimize.brentq(gap, ebn0, ebn0 + step, xtol=0.01))
