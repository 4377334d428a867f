"""The mode for free-running radios: the nodes' energies add up, and nobody knows a phase.

The receiver sets each node's time, frequency and power. The decoder reads energies against the
noise that it assumes, so the power is set to give just that noise, even if more is to be had.
"""

import math

import numpy as np

from ...loops import _receiver  # type: ignore[attr-defined]
from ...model.design import Design
from ..control.clocks import OWN_CRYSTALS
from ..control.finding import Fix
from ..control.scheduler import Schedule
from ..judging.audit import Pilots, silent_pilots
from ..judging.spare_noise import COARSEST_CONVERTER, SpareNoise
from ..judging.status import Status
from ..synchronisation.beacon import BeaconSearch
from ..synchronisation.distortion import RunningMean
from ..synchronisation.drift import DriftTracker, PilotReader
from ..synchronisation.leaks import LeakCanceller
from ..synchronisation.plan import largest_gain
from ..synchronisation.power_forecast import PowerForecast
from ..waveform.equaliser import equalise
from ..waveform.frame import Layout, power
from .advice import Measured, advised_snr_db, noncoherent_command
from .interface import DB_PER_NEPER, Mode, Plan, Prospects, Reception, Rejected
from .precoding import ROLL_CALL_ENERGY, noncoherent_grid
from .verdict import erase_struck, hot_level
from .yardsticks import NoncoherentYardstick

_COASTING_ROUNDS, _SETTLING_ROUNDS = 2, 8
_CHOICE_ROUNDS = 16
_CLEARLY_NOISIER = 3.0
_CRYSTAL_SHARE = 0.6  # of the beacon search's range, which is left for what the tuners add
_FADE_SHARE = 0.5  # of a gain error that counts, as the design allows for Rayleigh fades already
_MEMORY = 32


class NoncoherentMode(Mode):
    """See `Mode` for what each public method does."""

    usual_clocks = "free"
    harmless_clipping = 0.003  # the values are coarse, and peaks are common
    precode = staticmethod(noncoherent_grid)
    yardstick = NoncoherentYardstick()

    def _start(self, design: Design, layout: Layout) -> None:
        self._reader, self._tracker = PilotReader(layout), DriftTracker(layout)
        self._powers, self._leaks = PowerForecast(layout), LeakCanceller(layout)
        self._spare_noise = SpareNoise(layout)
        self._amplifiers = RunningMean()  # the data's power gain over the pilots', less 1
        self._strongest = largest_gain(layout, layout.used_count)
        self._chosen_in = -math.inf
        self._quiet = self._channel_noise = np.zeros(len(layout.carriers))
        self._flat = np.ones((layout.nodes, len(layout.carriers)), np.complex64)
        self._unknown, self._no_images = 0 * self._flat, np.zeros(layout.nodes)
        self._best_noise: float | None = None
        # Up to these rounds, a node that has slipped sends data before its pilots are heard again.
        self._trusted_until = [-math.inf] * layout.nodes
        self._gain_error = 0.0  # one node's, squared, in nepers

    @staticmethod
    def relied_on(design: Design, clocks: str) -> str:
        """Nothing that they share: every node is found by its beacon."""
        return clocks if clocks in OWN_CRYSTALS else "free"

    @staticmethod
    def describe_errors(measured: Measured) -> str:
        return f"{measured.gain_db:.2f} dB of gain error"

    @staticmethod
    def remedy(design: Design, measured: Measured, cause: Status) -> str:
        if cause == Status.SYNCING:
            return ""
        if cause != Status.WEAK:
            return "Shorten the feedback delay or --symbols, or raise --tolerance."
        command = noncoherent_command(design, advised_snr_db(design, measured))
        return f"This design would suit it: {command}"

    @staticmethod
    def largest_offset_hz(layout: Layout) -> float:
        """Beyond this, and the crystals' own errors, a node's beacon is not found."""
        return _CRYSTAL_SHARE * BeaconSearch(layout).largest_offset_hz

    def place(self, fix: Fix) -> None:
        self._tracker.place(fix.node, fix.number, fix.spin, None if fix.slipped else fix.drift)
        self._trusted_until[fix.node] = math.inf if fix.slipped else -math.inf
        self._leaks.admit(fix.node)
        if not fix.slipped:
            self._powers.forget(fix.node)

    def prospects(self, finished: int, number: int) -> Prospects:
        noise = self._noise.on_data / self._strongest**2 / self._assumed / self._powers.mean
        trusted = self._trusted_until
        trusted[:] = [number + _SETTLING_ROUNDS if last == math.inf else last for last in trusted]
        settled = self._tracker.settled(finished, _COASTING_ROUNDS)
        ready = np.array([x or finished <= last for x, last in zip(settled, trusted, strict=True)])
        return Prospects(
            ready, noise, self._tolerance.most_noise / self._assumed, np.zeros(len(noise))
        )

    def _choose_carriers(self, number: int) -> np.ndarray:
        """Leave out the noisiest subcarriers, and else those that the nodes' carriers leak to."""
        noise, layout = self._noise, self._layout
        if not 0 <= number - self._chosen_in < _CHOICE_ROUNDS:
            levels = noise.by_carrier()
            self._quiet, self._channel_noise = levels, levels / self.sequences.pilot_power
            loud = levels * (levels > _CLEARLY_NOISIER * noise.on_data)
            ranks = np.lexsort((np.abs(layout.carriers), -loud)).argsort()
            noise.counted, self._chosen_in = ranks >= layout.spare, number
        return noise.counted

    def plan(self, number: int, senders: np.ndarray, timed: np.ndarray) -> Plan:
        tracker = self._tracker
        used, noise = self._choose_carriers(number), self._noise.on_data
        gain, weak = math.sqrt((noise + self._spare_noise.excess) / self._assumed), False
        if means := self._powers.mean[senders].tolist():
            reach = self._strongest * math.sqrt(min(means))
            self._best_noise, gain = noise / reach**2, min(gain, reach)
            weak = noise / gain**2 > self._tolerance.most_noise
        powers, wanted = self._powers.forecast(number).tolist(), gain / math.sqrt(self._data_gain)
        amplitudes = [max(min(wanted / math.sqrt(x), self._strongest), 1e-11) for x in powers]
        timing = tracker.advance(number), tracker.spins(number)
        if not all(timed.tolist()):
            timing = timing[0] * timed, timing[1] * timed
        precoding = np.array(amplitudes), self._flat, self._unknown, self._no_images
        return Plan(used, gain, weak, *timing, *precoding)

    @property
    def _data_gain(self) -> float:
        return 1 + self._amplifiers.believed.real

    def clean(self, number: int, window: np.ndarray) -> np.ndarray:
        return self._leaks.cancel(window, self._tracker.spins(number))

    def observe(self, schedule: Schedule, grid: np.ndarray, timed: np.ndarray) -> Pilots:
        plan, number = schedule.plan, schedule.number
        sent = self.sequences.pilots(schedule.session, number)
        self._sights = sights = self._reader.read(sent, grid, plan.used)
        heard = sights.pilots.present & timed & schedule.search.sending
        self._tracker.update(number, heard, sights, plan.advance, plan.spin)
        self._powers.update(number, heard, sights.powers)
        return sights.pilots

    def receive(self, schedule: Schedule, grid: np.ndarray, pilots: Pilots) -> Reception:
        layout, plan = self._layout, schedule.plan
        senders = schedule.senders & pilots.present
        noise = self._noise.on_data / plan.gain**2
        if not schedule.count:
            return Reception(np.zeros((0, layout.slots), np.complex64), senders, noise, plan.gain)
        if senders.tolist() != schedule.senders.tolist():
            self._check_silence(schedule, grid, pilots)
        place = grid, schedule.number, schedule.count, plan.used
        sums, witnesses = equalise(layout, self.sequences, *place, plan.gain)
        spill = layout.data_spill(grid, len(witnesses))
        hot = hot_level(self._assumed, noise) * plan.gain**2
        self._data_noise.measure_empty(spill, hot)
        if max(spill.tolist()) > hot:
            erase_struck(self._design, layout, sums, spill > hot)
        self._judge_pilots(plan, senders, noise)
        within_band = self._noise_in_band(schedule, senders, grid, len(spill))
        met = max(self._data_noise.least, within_band) / plan.gain**2
        if met > max(noise, self._tolerance.most_noise):
            raise Rejected(Status.SYNCING if self._spare_noise.awaited else Status.NOISY)
        self._call_roll(schedule, pilots, senders, witnesses, spill)
        return Reception(sums, senders, met, plan.gain, {"leaks": self._leaks.stored()})

    def _noise_in_band(
        self, schedule: Schedule, senders: np.ndarray, grid: np.ndarray, count: int
    ) -> float:
        """The noise in a round's `count` data symbols. Until that is known, the worst it may be."""
        spare, floor, nodes = self._spare_noise, self._noise.on_data, senders.nonzero()[0].tolist()
        spare.note_senders(nodes)
        if not self._design.noise.heavy_tailed:
            spare.measure(grid, count, schedule.plan.used, self._quiet, floor)
        if spare.known:
            return floor + spare.excess
        # No USRP's converters are coarse.
        coarse = [node for node in nodes if (member := schedule.members[node]) and member.streams]
        return floor + max(spare.excess, COARSEST_CONVERTER * self._powers.mean[coarse].sum())

    def _check_silence(self, schedule: Schedule, grid: np.ndarray, pilots: Pilots) -> None:
        """Reject the round unless the nodes that were not heard sent nothing at all in it."""
        missing, plan = schedule.senders & ~pilots.present, schedule.plan
        silent = silent_pilots(pilots, plan.forecast, self._thermal)
        quiet = power(grid[self._layout.quiet][:, self._layout.carriers[plan.used]])
        if not silent[:, missing].all() or quiet.mean(axis=1).max() > 2 * self._noise.on_data:
            raise Rejected(None)

    def _judge_pilots(self, plan: Plan, senders: np.ndarray, noise: float) -> None:
        """Reject the round if the nodes arrived too far from their power, time or frequency."""
        (heads, tails), strays = self._sights.powers.tolist(), self._sights.stray.tolist()
        amplitudes, per_power = plan.amplitudes.tolist(), self._data_gain / plan.gain**2
        energy, usual_stray = self._design.energy / self._design.slots, 3 * self._thermal
        nodes, gains, added = senders.nonzero()[0].tolist(), [], []
        for node in nodes:
            scale = amplitudes[node] ** 2 * per_power
            gains.append((math.log(scale * (heads[node] + tails[node]) / 2) / 2) ** 2)
            added.append(max(strays[node] - usual_stray, 0) * scale * energy)
        self._gain_error += (min(sum(gains) / len(nodes), 1) - self._gain_error) / _MEMORY
        load = self._tolerance.load
        if load((0, _FADE_SHARE * sum(gains), sum(added))) > 1:
            loads = np.array(
                [load((0, _FADE_SHARE * g, a)) for g, a in zip(gains, added, strict=True)]
            )
            blamed = np.array(nodes)[loads >= loads.max() / 2].tolist()
            raise Rejected(Status.CHANGED, dict.fromkeys(blamed, Status.CHANGED))

    def _call_roll(
        self,
        schedule: Schedule,
        pilots: Pilots,
        senders: np.ndarray,
        witnesses: np.ndarray,
        spill: np.ndarray,
    ) -> None:
        """Reject the round if a node's witness cells show that it fell silent for a while."""
        layout, plan = self._layout, schedule.plan
        size = math.sqrt(ROLL_CALL_ENERGY * layout.largest_energy) / plan.gain
        heard = witnesses, spill, 1 / plan.gain**2, self._noise.on_data / plan.gain**2
        expected = pilots.channels, plan.amplitudes * senders * size, self._channel_noise
        first = schedule.number % layout.nodes
        silent, ratio = _receiver.call_roll(layout.geometry, first, *heard, plan.used, *expected)
        if silent:
            raise Rejected(Status.DROPOUT, dict.fromkeys(silent, Status.DROPOUT))
        if ratio is not None:
            self._amplifiers.add(ratio - 1)

    def estimates(self, number: int) -> np.ndarray:
        return np.array([self._powers.mean, self._tracker.spin, self._tracker.advance(number)])

    def measured(self) -> Measured:
        if self._best_noise is None:
            return Measured()
        snr_db = 10 * math.log10(self._design.energy / self._best_noise)
        return Measured(snr_db, 0.0, math.sqrt(self._gain_error) * DB_PER_NEPER)
