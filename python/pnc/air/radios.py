# SPDX-License-Identifier: GPL-3.0-or-later
"""Opening a radio. Only the one that the user names is opened, and none is ever searched for."""

from collections.abc import Callable
from typing import Any

import attrs
from gnuradio import gr

from ..errors import InputError, JobError, quoted
from ..parameters import Choice, Integer, Real, checked
from .emulation import radio as emulated
from .emulation.wire import Tuning
from .settings import Air

EXAMPLES = "uhd:addr=ADDRESS, pluto:URI, soapy:driver=NAME, emulated:PORT or emulated-stream:PORT"
_GAIN = Real(-100, 100)
_PLUTO_BUFFER = 8192


@attrs.frozen
class _Order:
    address: str
    tuning: Tuning
    tx_gain: float
    rx_gain: float
    shared_reference: bool

    def names(self) -> set[str]:
        pairs = (pair.partition("=") for pair in self.address.split(","))
        return {key.strip() for key, _, value in pairs if value.strip()}


class Radio(gr.hier_block2):  # type: ignore[misc]
    """Sends its input, and gives what it hears on an output for each antenna."""

    def __init__(
        self,
        device: str,
        air: Air,
        station: str,
        tx_gain: float | None = None,
        rx_gain: float | None = None,
        antennas: int = 1,
    ) -> None:
        kind, _, address = (part.strip() for part in str(device or "").partition(":"))
        if kind not in _KINDS or not address:
            raise InputError(f"radio {quoted(device)}: name one as {EXAMPLES}")
        #: Whether it has timestamps.
        self.timed, open_ = _KINDS[kind]
        role = checked("station", station, Choice("a", "b", "relay"))
        sizes = checked("antennas", antennas, Integer(1, 2)), air.sample_rate
        tuning = Tuning(role, self.timed, *sizes, *air.frequencies(role, self.timed))
        if open_ is not _emulated and None in (tx_gain, rx_gain):
            raise InputError("name the radio's gains (tx_gain and rx_gain); there is no default")
        gains = checked("tx_gain", tx_gain or 0, _GAIN), checked("rx_gain", rx_gain or 0, _GAIN)
        try:
            self._source, self._sink = open_(_Order(address, tuning, *gains, air.shared_reference))
        except (InputError, JobError):
            raise
        except (ImportError, RuntimeError, ValueError, KeyError) as error:
            raise JobError(f"radio {quoted(device)}: {' '.join(str(error).split())}") from None
        size = gr.sizeof_gr_complex
        gr.hier_block2.__init__(
            self, "Radio", gr.io_signature(1, 1, size), gr.io_signature(antennas, antennas, size)
        )
        self.connect(self, self._sink)
        for antenna in range(antennas):
            self.connect((self._source, antenna), (self, antenna))

    @property
    def closed(self) -> bool:
        """Whether an emulated radio has lost its medium."""
        return isinstance(self._source, emulated.Source) and self._source.closed


def _usrp(order: _Order) -> tuple[Any, Any]:
    # With less, UHD would ask the whole network who is there.
    if not (order.names() & {"addr", "resource"} or order.names() >= {"type", "serial"}):
        raise InputError("a USRP needs addr=ADDRESS, or type=TYPE,serial=SERIAL")
    from gnuradio import uhd

    def streams(count: int) -> Any:
        return uhd.stream_args(cpu_format="fc32", channels=list(range(count)))

    tuning = order.tuning
    source = uhd.usrp_source(order.address, streams(tuning.antennas))
    sink = uhd.usrp_sink(order.address, streams(1), "packet_len")
    if order.shared_reference:
        source.set_clock_source("external", 0)
    for block, channels, freq, gain in (
        (source, tuning.antennas, tuning.listen_freq, order.rx_gain),
        (sink, 1, tuning.send_freq, order.tx_gain),
    ):
        block.set_samp_rate(tuning.sample_rate)
        _check_rate(block.get_samp_rate(), tuning.sample_rate)
        for channel in range(channels):
            block.set_center_freq(uhd.tune_request(freq), channel)
            block.set_gain(gain, channel)
    return source, sink


def _pluto(order: _Order) -> tuple[Any, Any]:
    tuning = order.tuning
    scheme, _, place = order.address.partition(":")
    if scheme not in ("ip", "usb") or not place:  # libiio takes an empty place as a search
        raise InputError("a PlutoSDR needs its URI, as in pluto:ip:ADDRESS or pluto:usb:BUS.PORT.5")
    if tuning.antennas > 1:
        raise InputError("a PlutoSDR has one antenna")
    if not (-89.75 <= order.tx_gain <= 0 and -3 <= order.rx_gain <= 71):
        raise InputError(
            "a PlutoSDR's tx_gain is from -89.75 to 0 dB, and its rx_gain from -3 to 71"
        )
    if tuning.sample_rate > 61_440_000 or not all(
        70e6 <= f <= 6e9 for f in (tuning.send_freq, tuning.listen_freq)
    ):
        raise InputError("a PlutoSDR reaches 61.44 MS/s, and at most 70 MHz to 6 GHz")
    from gnuradio import iio

    source = iio.fmcomms2_source_fc32(order.address, [True, True], _PLUTO_BUFFER)
    sink = iio.fmcomms2_sink_fc32(order.address, [True, True], _PLUTO_BUFFER, False)
    sink.set_attenuation(0, -order.tx_gain)
    sink.set_bandwidth(min(max(tuning.sample_rate, 200_000), 40_000_000))
    source.set_gain_mode(0, "manual")
    source.set_gain(0, order.rx_gain)
    for block, freq in (source, tuning.listen_freq), (sink, tuning.send_freq):
        block.set_frequency(round(freq))
        block.set_samplerate(tuning.sample_rate)
        block.set_filter_params("Auto", "", 0, 0)
    return source, sink


def _soapy(order: _Order) -> tuple[Any, Any]:
    if "driver" not in order.names():
        raise InputError("a Soapy device needs driver=NAME, or every driver would search")
    from gnuradio import soapy

    tuning = order.tuning
    source = soapy.source(order.address, "fc32", tuning.antennas, "", "", [""], [""])
    sink = soapy.sink(order.address, "fc32", 1, "", "", [""], [""])
    if order.shared_reference:
        source.set_clock_source("external")
    for block, channels, freq, gain in (
        (source, tuning.antennas, tuning.listen_freq, order.rx_gain),
        (sink, 1, tuning.send_freq, order.tx_gain),
    ):
        for channel in range(channels):
            block.set_sample_rate(channel, tuning.sample_rate)
            _check_rate(block.get_sample_rate(channel), tuning.sample_rate)
            block.set_frequency(channel, freq)
            if block is source and block.has_gain_mode(channel):
                block.set_gain_mode(channel, False)
            block.set_gain(channel, gain)
    return source, sink


def _emulated(order: _Order) -> tuple[Any, Any]:
    return emulated.connect(checked("port", order.address, Integer(1, 65535)), order.tuning)


def _check_rate(actual: float, wanted: int) -> None:
    if abs(actual - wanted) > 1e-3:
        raise JobError(
            f"the radio gives {actual:,.3f} samples a second for {wanted:,}; choose another rate"
        )


#: Whether each has timestamps, and how it is opened. gr-soapy ignores tx_time.
_KINDS: dict[str, tuple[bool, Callable[[_Order], tuple[Any, Any]]]] = {
    "uhd": (True, _usrp),
    "pluto": (False, _pluto),
    "soapy": (False, _soapy),
    "emulated": (True, _emulated),
    "emulated-stream": (False, _emulated),
}
