"""Opens an ADALM-Pluto with the blocks that gr-iio has for it."""

import time
from typing import Any

from gnuradio import blocks, gr

from ....errors import OacError
from ...lifetime import never_free
from ..resampling import chosen_rate
from .streaming import Opened, StreamingRadio

_RATES = [(25e6 / 48, 61.44e6)]  # below these, gr-iio needs a filter that not every FPGA image has
_BANDWIDTHS = 200e3, 20e6
_BUFFER_SECONDS = 0.024  # the Pluto queues four buffers, and GNU Radio two more
_TRANSMIT_GAINS, _RECEIVE_GAINS = (-89.75, 0, -20), (0, 62, 30)  # the least, the most, the usual
_TUNING_ERROR_HZ = 1e3
_ANSWER_SECONDS = 20.0


class Pluto(StreamingRadio):
    """A Pluto under gr-iio."""

    def open(self, transmit: bool) -> Opened:
        try:
            from gnuradio import iio
        except ImportError:
            raise OacError("this GNU Radio lacks gr-iio; install one that has it") from None
        settings = self.settings
        rate = round(chosen_rate(_RATES, settings.sample_rate, transmit))
        gain = self.gain(*(_TRANSMIT_GAINS if transmit else _RECEIVE_GAINS))
        size = 1024 * max(round(_BUFFER_SECONDS * rate / 1024), 1)
        try:
            block = (self._sink if transmit else self._source)(iio, size, gain)
            block.set_samplerate(rate)  # which loads the FIR filter that low rates need
            block.set_frequency(settings.frequency)
            # gr-iio only logs a setting that the Pluto refuses, so these are read back.
            frequency = (
                self._read(iio, f"altvoltage{int(transmit)}", "frequency") or settings.frequency
            )
            actual_rate = self._read(iio, "voltage0", "sampling_frequency") or rate
        except (RuntimeError, ValueError) as error:
            raise OacError(
                f"no Pluto could be opened at {settings.device} ({error}); check its cable, and "
                "that 'iio_info -s' lists it and no other program uses it"
            ) from None
        if abs(frequency - settings.frequency) > _TUNING_ERROR_HZ:
            raise OacError(
                f"the Pluto does not tune to {settings.frequency / 1e6:g} MHz; give every radio a "
                "--frequency that all reach, which for a Pluto is from 325 to 3800 MHz"
            )
        return Opened(block, actual_rate, frequency)

    def _sink(self, iio: Any, size: int, gain: float) -> Any:
        sink = iio.fmcomms2_sink_fc32(self.settings.device, [True, True], size, False)
        low, high = _BANDWIDTHS
        sink.set_bandwidth(round(min(max(self.bandwidth(), low), high)))
        sink.set_attenuation(0, -gain)
        return sink

    def _source(self, iio: Any, size: int, gain: float) -> Any:
        source = iio.fmcomms2_source_fc32(self.settings.device, [True, True], size)
        # In GNU Radio 3.10.5, freeing a source that has not streamed for a second never returns.
        never_free(source)
        source.set_gain_mode(0, "manual")  # the values lie in the received power
        source.set_gain(0, gain)
        for track in (source.set_quadrature, source.set_rfdc, source.set_bbdc):
            track(True)
        return source

    def _read(self, iio: Any, channel: str, name: str) -> float:
        """An attribute of one of the transceiver's output channels, or 0 if it cannot be read."""
        kinds = iio.data_type_t.DOUBLE, iio.attr_type_t.CHANNEL
        device = self.settings.device, "ad9361-phy"
        reader = iio.attr_source(*device, channel, name, 1, 1, *kinds, True, 0)
        top, sink = gr.top_block(), blocks.vector_sink_b(gr.sizeof_double)
        top.connect(reader, sink)
        top.start()
        try:
            deadline = time.monotonic() + _ANSWER_SECONDS
            while not sink.data():
                if time.monotonic() > deadline:
                    raise RuntimeError(f"it did not tell its {name}")
                time.sleep(0.005)
        finally:
            top.stop()
            top.wait()
        return memoryview(bytes(sink.data())).cast("d")[0]
