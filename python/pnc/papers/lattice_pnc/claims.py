# SPDX-License-Identifier: GPL-3.0-or-later
"""What Wang, Liu, Zhang, Dong, Yang and Wang state of their Figs. 5 and 7 to 12."""

from typing import Any

from ...records.results import Results
from ..base import Claim, Exhibit, Paper, Verdict
from ..judging import Curves, Estimate, Reading, near
from .planning import Compression, Slots

Rows = list[dict[str, Any]]
#: The paper counts B's packets alone (eq. 43).
_FER, _THROUGHPUT = "fer_b", "throughput_b"


def _fig5(rows: Rows) -> list[Claim]:
    short, long = (
        [row["rate"] - row["entropy"] for row in rows if row["length"] == n and row["p"] < 0.3]
        for n in (256, 1024)
    )
    ours = f"at most {max(short):.3f} above it at N = 256, and {max(long):.3f} at N = 1024"
    nearer = all(0 < y < x for x, y in zip(short, long, strict=True))
    return [Claim("III-C", "The rate nears H(p) as N grows.", ours, Verdict.of(nearer))]


def _alike(curves: Curves, section: str, bits: int) -> Claim:
    leads = (curves.gain(f"SLEM, {bits} bits", f"ALEM, {bits} bits", r)[0] for r in (0.1, 0.001))
    statement = f"At {bits} bits, ALEM and SLEM have roughly the same FER."
    return Claim(section, statement, f"SLEM leads by {' and '.join(leads)}")


def _fig7(results: Results) -> list[Claim]:
    curves = Curves(results, _FER)
    claims = [_alike(curves, "IV-A", bits) for bits in (537, 614)]
    for name in "ALEM", "SLEM":
        pair = f"{name}, 614 bits", f"{name}, 537 bits"
        statement = (
            f"At the same Eb/N0, {name} does better with 614 bits than with 537. "
            "The text names no range, so we judge from 8 dB, where it quotes the throughput."
        )
        verdict = curves.lower(*pair, start=8)[1]
        claims.append(Claim("IV-A", statement, curves.lower(*pair)[0], verdict))
    for bits in 537, 614:
        gain = curves.gain(f"SLEM, {bits} bits", f"STEM, {bits} bits", 0.01, 5.5, 6.5)
        claims.append(Claim("IV-A", f"At {bits} bits, SLEM is 6 dB better than STEM.", *gain))
    return claims


def _gain(results: Results, one: str, other: str, bits: int, x: float) -> Estimate:
    """In the throughput, in percent."""
    curves = Curves(results, _THROUGHPUT)
    ratio = curves.at(f"{one}, {bits} bits", x).over(curves.at(f"{other}, {bits} bits", x))
    return Estimate(*(100 * (part - 1) for part in ratio))


def _ahead(results: Results, one: str, other: str, bits: int) -> Reading:
    """From 8 dB on. Below that, many frames are lost whatever the protocol."""
    along = Curves(results, _THROUGHPUT).curve(f"{one}, {bits} bits")
    gains = {x: _gain(results, one, other, bits, x) for x in along if x >= 8 and x == int(x)}
    words = "; ".join(f"{gain.words('%')} at {x:g} dB" for x, gain in gains.items())
    return words, Verdict.of_all([gain.within(0) for gain in gains.values()])


def _fig8(results: Results) -> list[Claim]:
    gain = _gain(results, "ALEM", "SLEM", 614, 8).value
    stem = (f"{_gain(results, 'SLEM', 'STEM', 614, x).words('%')} at {x} dB" for x in (7, 8, 9))
    return [
        Claim(
            "IV-A",
            "At 8 dB and 614 bits, ALEM's throughput is 15.3 % above SLEM's.",
            *near(15.3, gain, 1, "%"),
        ),
        Claim(
            "IV-A",
            "At 537 bits too, ALEM's is above SLEM's.",
            *_ahead(results, "ALEM", "SLEM", 537),
        ),
        Claim("IV-A", "SLEM's is much higher than STEM's.", f"at 614 bits, {'; '.join(stem)}"),
    ]


def _fig9(results: Results) -> list[Claim]:
    return [_alike(Curves(results, _FER), "IV-B", bits) for bits in (472, 385)]


_WINNERS = (472, "ALEM", "SLEM"), (385, "SLEM", "ALEM")


def _fig10(results: Results) -> list[Claim]:
    return [
        Claim(
            "IV-B",
            f"At {bits} bits, {better} has a higher throughput than {worse}.",
            *_ahead(results, better, worse, bits),
        )
        for bits, better, worse in _WINNERS
    ]


def _fig11(rows: Rows) -> list[Claim]:
    return [
        Claim(
            "IV-B",
            f"At {row['label']}, the correction is {'shorter' if shorter else 'longer'} "
            "than SLEM's third slot.",
            f"{row['correction_slot']:g} channel uses on average, against {row['third_slot']}",
            Verdict.of((row["correction_slot"] < row["third_slot"]) == shorter),
        )
        for row, shorter in zip(rows, (True, False), strict=True)
    ]


def _fig12(results: Results) -> list[Claim]:
    claims = []
    for bits, better, worse in _WINNERS:
        gain = _gain(results, "DLEM", better, bits, 9).value
        claims += [
            Claim(
                "V",
                f"At {bits} bits, DLEM has the throughput of {better} (here at 9 dB).",
                *near(0, gain, 1, "%"),
            ),
            Claim(
                "V",
                f"At {bits} bits, it has more than {worse}.",
                *_ahead(results, "DLEM", worse, bits),
            ),
        ]
    return claims


def _families(results: Results) -> list[Claim]:
    curves, claims = Curves(results, _FER), []
    for name in "LDPC", "convolutional":
        ours = f"polar codes lead by {curves.gain('polar', name, 0.01)[0]}"
        verdict = curves.crossing(name, 0.01).within(5, 9)
        claims.append(
            Claim("I-B and III-B", f"The design also works with {name} codes.", ours, verdict)
        )
    return claims


PAPER = Paper(
    "lattice-pnc",
    'Wang, Liu, Zhang, Dong, Yang and Wang, "PNC Enabled IIoT: A General Framework for '
    'Channel-Coded Asymmetric Physical-Layer Network Coding"',
    [
        Exhibit("fig5", _fig5, Compression(), "The rate includes the count of wrong guesses."),
        Exhibit(
            "fig7",
            _fig7,
            note="STEM has Gray QAM of the lattice's energy, and exact LLRs of the XOR. "
            "The paper does not give its 8QAM, its detector or its polar codes.",
        ),
        Exhibit("fig8", _fig8, metric=_THROUGHPUT, drawn_from="fig7"),
        Exhibit("fig9", _fig9, note="The correction goes in short codewords, which fail sooner."),
        Exhibit("fig10", _fig10, metric=_THROUGHPUT, drawn_from="fig9"),
        Exhibit("fig11", _fig11, Slots()),
        Exhibit(
            "fig12",
            _fig12,
            note="DLEM chooses in each round. We charge it four symbols for that, about 0.5 %.",
            metric=_THROUGHPUT,
        ),
        Exhibit(
            "families",
            _families,
            note="Not a figure of the paper, which simulates only polar codes. The top level has "
            "rate 1, so there is no correction. To work is to reach a FER of 0.01 by 9 dB.",
        ),
    ],
    full={"max_errors": 2000, "max_frames": 3_000_000},
)
