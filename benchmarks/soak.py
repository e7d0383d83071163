# SPDX-License-Identifier: GPL-3.0-or-later
"""A flowgraph under a source far faster than its link: ./run bench soak [MINUTES]

It fails if a packet is neither delivered nor counted as dropped, or if memory grows.
"""

import sys
import time
from pathlib import Path

from gnuradio import blocks, gr, pdu, pnc
from gnuradio.pnc.blocks.base import PduBlock
from gnuradio.pnc.blocks.pdus import Pdu
from gnuradio.pnc.flowgraphs.two_way_relay import TwoWayRelay

PACKET = bytes(range(250)) * 4
RATE = 100_000
READINGS = 10


class Counter(PduBlock):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("Counter")
        self.whole = 0
        self._listen("data", self._count)

    def _count(self, arrived: Pdu) -> None:
        self.whole += arrived.packet() == PACKET


def megabytes() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) / 256


def main() -> None:
    seconds = 60 * float(sys.argv[1] if sys.argv[1:] else 10)
    graph, counter = TwoWayRelay(pnc.Bicm(), pnc.Rayleigh(ebn0=13)), Counter()
    node, valve = graph.end_nodes["a"], blocks.copy(1)
    source = (
        blocks.vector_source_b(list(PACKET), repeat=True),
        blocks.throttle(1, RATE * len(PACKET)),
        valve,
        blocks.stream_to_tagged_stream(1, 1, len(PACKET), "length"),
        pdu.tagged_stream_to_pdu(gr.types.byte_t, "length"),
    )
    graph.connect(*source)
    graph.msg_connect(source[-1], "pdus", node, "data")
    graph.wire(graph.decoders["b"], "data", counter, "data")
    graph.start()
    memory = []
    for _ in range(READINGS):
        time.sleep(seconds / READINGS)
        memory.append(megabytes())
        print(f"{memory[-1]:.1f} MB, {counter.whole} delivered, {node.dropped} dropped", flush=True)
    valve.set_enabled(False)  # a source that ends would stop the blocks after it
    time.sleep(1)
    while not node.idle:
        time.sleep(1)
    offered = source[-1].nitems_read(0) // len(PACKET)
    graph.stop()
    graph.wait()
    graph.raise_errors()
    print(f"{offered} offered: {counter.whole} delivered and {node.dropped} dropped")
    if offered != counter.whole + node.dropped or memory[-1] > 1.1 * memory[1]:
        sys.exit("failed")


if __name__ == "__main__":
    main()
