# SPDX-License-Identifier: GPL-3.0-or-later
"""Convolutional codes, written as the literature writes them."""

import re
from typing import Any

import numpy as np

from ..bindings._kernels import ConvolutionalCode
from ..draws import Draws
from ..signals import Bits, Llrs

MAX_OUTPUTS = 8
MAX_PERIOD = 16
MAX_POLYNOMIAL = 0o177


def canonical_code(value: Any) -> str:
    """`5,7` or `1,5/7`, from any spelling such as `(5, 7)`."""
    if not isinstance(value, str):  # 13 or 0o13: nobody could tell which was meant
        raise ValueError('write the octal generators as text, such as "13,15"')
    terms = re.split(r"\s*[,;]\s*|\s+", re.sub(r"\s*/\s*", "/", value.strip("()[] \t")))
    _polynomials(terms)
    return ",".join("/".join(part.lstrip("0") for part in term.split("/")) for term in terms)


def convolutional_code(text: str) -> ConvolutionalCode:
    """The code that `text` names."""
    return ConvolutionalCode(*_polynomials(canonical_code(text).split(",")))


def canonical_puncturing(value: Any) -> str:
    """`1 0 / 1 1`, with a row for each generator, from any spelling such as `10,11`."""
    advice = 'write a row of 0 and 1 for each generator, such as "10/11"'
    if not isinstance(value, str) or not re.fullmatch(r"[01\s,;/]+", value):
        raise ValueError(advice)
    rows = [
        re.findall("[01]", row)
        for row in re.split("[/;]" if re.search("[/;]", value) else ",", value)
    ]
    period = len(rows[0])
    if any(len(row) != period for row in rows) or not 1 <= period <= MAX_PERIOD:
        raise ValueError(f"its rows must be of one length, from 1 to {MAX_PERIOD}; {advice}")
    if (sent := value.count("1")) < period:
        raise ValueError(f"it sends {sent} bits for {period} of the message, which is too few")
    return " / ".join(map(" ".join, rows))


def sent_bits(puncturing: str | None, outputs: int) -> Bits:
    """(period, outputs): which coded bits of each step are sent."""
    if puncturing is None:
        return np.ones((1, outputs), np.uint8)
    return np.array([row.split() for row in puncturing.split("/")], np.uint8).T


def is_catastrophic(code: ConvolutionalCode, sent: Bits) -> bool:
    """Whether messages that differ without end can differ in only a few of the bits `sent`."""
    states, masks = 1 << code.memory, sent @ (1 << np.arange(code.outputs)[::-1])
    labels, inputs = np.transpose(code.branches)
    wrong = np.zeros(states)  # the most message bits on a path of zeros into each state
    for _ in range(states + 1):
        before = wrong
        for mask in masks:
            along = np.where(labels & mask, 0, np.tile(wrong, 2) + inputs)
            wrong = along.reshape(states, 2).max(axis=1)
    return bool((wrong > before).any())


def message_bits(text: str | None, coded_bits: int) -> int:
    """What so many bits of a terminated code, or of none, can carry."""
    if text is None:
        return coded_bits
    code = convolutional_code(text)
    return coded_bits // code.outputs - code.memory


class InterleavedCode:
    """A terminated code, or none, that fills `coded_bits` in a random order."""

    def __init__(self, text: str | None, coded_bits: int) -> None:
        self.coded_bits = coded_bits
        self.message_bits = message_bits(text, coded_bits)
        self._code = None if text is None else convolutional_code(text)
        if self._code:
            steps = self.message_bits + self._code.memory
            order = np.argsort(Draws().words("interleaver", coded_bits)[0], kind="stable")
            self._places = order[: steps * self._code.outputs]

    def encode(self, messages: Bits) -> Bits:
        if not self._code:
            return messages
        bits = np.zeros((len(messages), self.coded_bits), np.uint8)
        bits[:, self._places] = self._code.encode(messages)
        return bits

    def decode(self, llrs: Llrs) -> Bits:
        if self._code:
            llrs = self._code.bcjr(llrs.take(self._places, axis=1))[1]
        return (llrs < 0).view(np.uint8)


def _polynomials(terms: list[str]) -> tuple[list[int], int]:
    """The generators, and the feedback polynomial or zero."""
    if len(terms) > MAX_OUTPUTS:
        raise ValueError(f"{len(terms)} generators are too many; the limit is {MAX_OUTPUTS}")
    fractions = [[_octal(part) for part in term.split("/", 1)] for term in terms]
    feedbacks = {fraction[1] for fraction in fractions if len(fraction) == 2}
    if not feedbacks:
        return [fraction[0] for fraction in fractions], 0

    feedback = feedbacks.pop()
    if feedbacks or any(len(fraction) == 1 and fraction != [1] for fraction in fractions):
        raise ValueError("in a recursive code each term is 1 or has the same divisor, as in 1,5/7")
    generators = [fraction[0] if len(fraction) == 2 else feedback for fraction in fractions]
    if max(generators).bit_length() > feedback.bit_length():
        raise ValueError(f"the feedback polynomial {feedback:o} is shorter than a generator")
    return generators, feedback


def _octal(text: str) -> int:
    advice = "write generators in octal, such as 5,7"
    if not text:
        raise ValueError(f"a generator is missing; {advice}")
    for digit in text:
        if digit not in "01234567":
            raise ValueError(f"{digit} is not an octal digit; {advice}")
    polynomial = int(text, 8)
    if not 0 < polynomial <= MAX_POLYNOMIAL:
        raise ValueError(f"generators run from 1 to {MAX_POLYNOMIAL:o}, which is 64 states")
    return polynomial
