# SPDX-License-Identifier: GPL-3.0-or-later
"""When a node that is done may leave."""

from gnuradio import pnc
from gnuradio.pnc.blocks import pdus
from gnuradio.pnc.blocks.end_node import progress_of
from gnuradio.pnc.link.frames import Ack
from gnuradio.pnc.link.packets import Flow


def test_it_stays_for_the_usual_round_trip_though_no_round_is_in_flight():
    """So it is while its radio finds its place again, when the other node may lack an ack."""
    node, trip, answers = pnc.EndNode(pnc.Xor(), "a", None), 5, []
    for round_ in range(10 * trip):
        node._on_clock(pdus.Pdu({"round": round_, "in_flight": trip, "epoch": 0}, None))
        node._hear(round_, [pdus.Feedback(Ack(), Ack(), False, Flow.OPEN)])
        assert node.in_flight == 0
        answers.append(progress_of(node)[1])
    assert not any(answers[: 4 * trip])
    assert answers[-1]
