"""``oac.aggregate`` and ``oac.Aggregator``: one vector from each node in, their aggregate out."""

import math
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ..errors import OacError, one_of, real_number, whole_number
from ..model.channel import Channel
from ..model.design import MAX_SLOTS
from ..model.noise import Noise, scale_for_snr
from . import mean, votes
from .air import FADINGS, Air, Conditions, NoncoherentAir
from .counts import split_counts
from .guarantees import (
    check_reference_suits,
    integer_digest,
    keep_within,
    shared_digest,
    sign_limits,
)
from .side_information import SideInformation, warn_of_side_information
from .updates import Layer, read_updates, read_weights

_EXACT = {"mean": mean.exact_mean, "median": votes.exact_median, "vote": votes.exact_vote}
SCHEMES = ("digits", "analog", "turns")
_MOST_DRAWS = 10_000
# For each layer, a node says whether it has negative and positive elements, and the receiver
# whether it wants the element nearest to 0, or the whole layer.
_FLAG_BITS = 2


class Aggregator:
    """Aggregates the nodes' updates over the simulated air, in one training round after another.

    Call it with the updates. It keeps its settings, draws a new channel and new noise for each
    call, and reports what the call cost.

    Parameters
    ----------
    snr_db : float
        The nodes' mean transmitted energy per element, over the noise power, in dB.
    weights : sequence of float, optional
        One for each node, such as its number of examples. They need not add up to 1.
    seed : int or None
        Fixes the whole sequence of training rounds. None gives a different one every time.
    function : {"mean", "median", "vote"}
        What is computed for each element. The vote is the majority's sign: -1, 0 or 1.
    scheme : {"digits", "analog", "turns"}
        How a coherent mean is sent: as a digit and a remainder; or, as baselines, as an amplitude
        from all nodes at once or from one node at a time.
    channel : {"coherent", "noncoherent"}
        On a non-coherent channel nobody knows the gains, which are Rayleigh and new in each slot.
    slots : int, optional
        The channel uses for one non-coherent element or vote: an even number (2).
    noise : str or Noise
        The kind of noise. Its scale is set by ``snr_db``.
    shape : float, optional
        The exponent of "gnd" noise, or alpha of "stable" noise.
    fading : {None, "slow", "fast"}
        Gains that each node inverts, which last for a training round or for one element.
    k_factor : float
        The fading's direct over its scattered power, not in dB. 0 is Rayleigh.
    min_gain : float
        A node is silent while its gain's magnitude is at most this.
    phase_error, gain_error : float
        RMS degrees and RMS dB, drawn anew for each node and channel use.
    absence : float
        The chance that a node misses a training round. One with no node at all is repeated.
    bits : int
        The median's number of bisections.

    Attributes
    ----------
    history : list of dict
        The ``report`` of every call so far.

    Examples
    --------
    >>> updates = np.random.default_rng(0).normal(size=(20, 5000))
    >>> aggregator = oac.Aggregator(snr_db=20, phase_error=0.2)
    >>> aggregator(updates).shape
    (5000,)
    >>> report = aggregator.report
    >>> round(report["energy"], 3), report["channel_uses"], report["error_db"] < -40
    (1.0, 5000, True)
    """

    def __init__(
        self,
        snr_db: float = 20,
        weights: Sequence[float] | np.ndarray | None = None,
        seed: int | None = 0,
        *,
        function: str = "mean",
        scheme: str = "digits",
        channel: str = "coherent",
        slots: int | None = None,
        noise: str | Noise = "gaussian",
        shape: float | None = None,
        fading: str | None = None,
        k_factor: float = 0.0,
        min_gain: float = 0.1,
        phase_error: float = 0.0,
        gain_error: float = 0.0,
        absence: float = 0.0,
        bits: int = 8,
    ) -> None:
        if isinstance(noise, Noise):
            shape = noise.shape if shape is None else shape
            noise = noise.kind
        self._snr_db = real_number("snr_db", snr_db, -100, 200)
        self._function = one_of("function", function, _EXACT)
        self._scheme = one_of("scheme", scheme, SCHEMES)
        self._absence = real_number("absence", absence, 0, 0.99)
        self._bits = whole_number("bits", bits, 1, 48)
        self._conditions = Conditions(
            Noise(noise, scale_for_snr(snr_db, 1), shape),
            Channel(channel, phase_error, gain_error),
            2 if slots is None else whole_number("slots", slots, 1, MAX_SLOTS),
            None if fading is None else one_of("fading", fading, FADINGS),
            real_number("k_factor", k_factor, 0, 1e6),
            real_number("min_gain", min_gain, 1e-6, 1),
        )
        self._check_combination(slots)
        self._weights = None if weights is None else read_weights(weights)
        self._rng = np.random.default_rng(None if seed is None else whole_number("seed", seed, 0))
        self.history: list[dict[str, Any]] = []

    def _check_combination(self, slots: int | None) -> None:
        given = self._conditions
        if self._scheme != "digits" and not (given.channel.coherent and self._function == "mean"):
            raise OacError(f"the scheme {self._scheme!r} is for a mean on a coherent channel")
        if given.k_factor and not given.fading:
            raise OacError("k_factor needs fading='slow' or fading='fast'")
        if given.channel.coherent and slots not in (None, 1):
            raise OacError("slots is for channel='noncoherent'; a coherent element takes one slot")
        if not given.channel.coherent and given.slots % 2:
            raise OacError(f"slots must be even, with half of them for each sign, not {slots}")
        if not given.channel.coherent and given.fading:
            raise OacError(
                "a non-coherent channel has Rayleigh gains of its own, and takes no fading"
            )

    def __repr__(self) -> str:
        given = self._conditions
        method = self._scheme if self._function == "mean" else "votes"
        settings = {
            f"{self._function} by {method if given.channel.coherent else 'energies'}": True,
            f"{self._snr_db:g} dB of {given.noise.kind} noise": True,
            str(given.channel): not given.channel.is_ideal,
            f"{given.slots} slots": not given.channel.coherent,
            f"{given.fading} fading": given.fading,
            f"absence {self._absence:g}": self._absence,
            f"{len(self.history)} training round(s) so far": True,
        }
        return f"<Aggregator: {', '.join(text for text, shown in settings.items() if shown)}>"

    @property
    def report(self) -> dict[str, Any]:
        """What the last call cost, and how far its result was from the exact one.

        Returns
        -------
        dict
            ``nodes`` took part. ``energy`` is what one of them sent per element, on average,
            measured from the symbols; the SNR assumes 1. ``channel_uses`` carried the elements.
            Beside those, each node sent ``numbers_reported`` and the receiver
            ``numbers_broadcast``. All such side information is ``side_bits``, which an ideal code
            would send in ``side_channel_uses`` at this SNR, and it alone settled the share
            ``side_share`` of the elements. ``mse`` is against the exact aggregate of all updates
            that were given, and ``error_db`` is that over the power of the aggregate, less any
            reference. These two and ``energy`` leave out integer layers that all nodes share.
            ``clipped`` counts the elements that were limited under noise of infinite power, and
            ``sign_kept`` those that were limited to keep their layer's sign.

        Examples
        --------
        >>> aggregator = oac.Aggregator()
        >>> _ = aggregator([np.arange(-50.0, 50), np.ones(100), None])
        >>> aggregator.report["nodes"], aggregator.report["numbers_reported"]
        (2, 5)
        """
        if not self.history:
            raise OacError("there is no report before the first aggregation")
        return self.history[-1]

    def __call__(
        self,
        updates: Iterable[Any],
        weights: Sequence[float] | np.ndarray | None = None,
        reference: Any = None,
    ) -> Any:
        """Aggregate one training round.

        Parameters
        ----------
        updates : sequence
            One update for each node, as for ``aggregate``.
        weights : sequence of float, optional
            Weights for this call only.
        reference : array, or list or dict of arrays, optional
            A model that all nodes and the receiver hold. Only the differences from it are sent.

        Returns
        -------
        array, or list or dict of arrays
            The aggregate, in the form of one update.

        Examples
        --------
        >>> oac.Aggregator(40, function="vote")([[3, -1], [1, -5], [-90, 2]]).tolist()
        [1.0, -1.0]
        """
        result = self._aggregate(updates, weights, reference)
        warn_of_side_information(self.report)
        return result

    def _aggregate(self, updates: Any, weights: Any, reference: Any) -> Any:
        check_reference_suits(reference, self._function == "vote")
        weights = self._weights if weights is None else read_weights(weights)
        updates, counts = split_counts(updates, weights)
        form, layers, given = read_updates(updates, reference)
        shares = _shares(weights if counts is None else read_weights(counts), given)
        present, air = self._attendance(shares)
        filled = {number: layer for number, layer in enumerate(layers) if layer.size}
        side = SideInformation(reported=int(counts is not None))
        side.other_bits = _FLAG_BITS * len(filled) * (len(air.costs) + 1)
        counted = {k: layer.of_nodes(present & (shares > 0)) for k, layer in filled.items()}
        results: dict[int, np.ndarray] = {}
        for k, layer in counted.items() if self._function != "vote" else ():
            if (shared := _shared_integers(layer, side)) is not None:
                results[k] = shared
        sent = [k for k in filled if k not in results]
        sending = [filled[k].of_nodes(present) for k in sent]
        outcome = self._send(sending, shares[present] / shares[present].sum(), air)
        side.reported += outcome.reported
        side.broadcast += outcome.broadcast
        sign_kept = 0
        for k in reversed(sent):  # each float64 layer is freed as soon as it has its final type
            sign_kept += self._finish(outcome.layers[-1], counted[k], side)
            results[k] = form.typed(k, outcome.layers.pop())
        self.history.append(
            {
                "nodes": len(air.costs),
                "elements": sum(layer.size for layer in layers),
                "energy": air.energy / max(sum(x.size for x in sending) * len(air.costs), 1),
                "channel_uses": air.channel_uses,
                **side.figures(len(air.costs), self._snr_db),
                "clipped": outcome.clipped,
                "sign_kept": sign_kept,
                **self._errors([(filled[k], result) for k, result in results.items()], shares),
            }
        )
        return form.rebuild([results.get(k, np.zeros(0)) for k in range(len(layers))])

    def _finish(self, result: np.ndarray, layer: Layer, side: SideInformation) -> int:
        """Put the reference back and keep the sign, in place. Returns how many were limited."""
        if layer.reference is not None:
            result += layer.reference
        low, high = _limits(layer, is_vote := self._function == "vote")
        if not is_vote:
            side.add_layer(layer.size, layer.constants())
            side.reported += math.isfinite(low) or math.isfinite(high)
        return keep_within(result, low, high)

    def _errors(
        self, results: list[tuple[Layer, np.ndarray]], shares: np.ndarray
    ) -> dict[str, float]:
        """The `error_figures` of the results, as differences from their reference."""
        scored, found = [], []
        for layer, result in results:
            digests = map(integer_digest, layer.of_nodes(shares > 0).rows)
            # Position ids, say, would add a great power and no error.
            if result.dtype.kind == "f" or not shared_digest(digests):
                scored.append(layer)
                known = layer.reference
                found.append(result if known is None else np.subtract(result, known, dtype=float))
        return error_figures(found, _EXACT[self._function](scored, shares / shares.sum()))

    def _attendance(self, shares: np.ndarray) -> tuple[np.ndarray, Air]:
        """Which nodes take part in this training round, and the air that they meet."""
        conditions, gains = self._conditions, np.ones(len(shares))
        kind = Air if conditions.channel.coherent else NoncoherentAir
        for _ in range(_MOST_DRAWS):
            present = self._rng.random(len(shares)) >= self._absence
            if conditions.fading == "slow":
                gains = conditions.power_gains(self._rng, shares.shape)
                present &= gains > conditions.min_gain**2
            if shares[present].any():
                return present, kind(conditions, 1 / gains[present], self._rng)
        raise OacError("no node is ever present; lower absence or min_gain")

    def _send(self, layers: list[Layer], weights: np.ndarray, air: Air) -> mean.Outcome:
        if not layers:
            return mean.Outcome([])
        if self._function == "vote":
            return votes.sign_vote(layers, weights, air)
        if self._function == "median":
            return votes.median(layers, weights, air, self._bits)
        if isinstance(air, NoncoherentAir):
            return mean.noncoherent_mean(layers, weights, air)
        if self._scheme == "turns":
            return mean.mean_in_turns(layers, weights, air)
        return mean.coherent_mean(layers, weights, air, self._scheme == "digits")


def _shared_integers(layer: Layer, side: SideInformation) -> np.ndarray | None:
    """The layer, if its nodes all report the same digest. One of them then hands it over."""
    side.reported += any(row.dtype.kind != "f" for row in layer.rows)
    if not (digest := shared_digest(map(integer_digest, layer.rows))):
        return None
    if layer.reference is None or integer_digest(layer.reference) != digest:
        side.add_handed_over(layer.rows[0])
    return layer.rows[0].copy()


def _limits(layer: Layer, is_vote: bool) -> tuple[float, float]:
    """The `sign_limits` of a layer. One node that has both signs settles it."""
    low, high = math.inf, -math.inf
    for row in layer.rows:
        low, high = min(low, float(row.min())), max(high, float(row.max()))
        if low < 0 < high:
            break
    return sign_limits(low, high, is_vote)


def _shares(weights: np.ndarray | None, given: np.ndarray) -> np.ndarray:
    """The weights of the nodes that gave an update."""
    weights = np.ones(len(given)) if weights is None else weights
    if len(weights) != len(given):
        raise OacError(f"{len(given)} nodes need {len(given)} weights, not {len(weights)}")
    if not weights[given].any():
        raise OacError("every node that gave an update has the weight 0")
    return weights[given]


def error_figures(found: list[np.ndarray], exact: list[np.ndarray]) -> dict[str, float]:
    """The mean squared error of flat layers, and that over the exact layers' power, in dB."""
    error = sum(float(np.square(x - y).sum()) for x, y in zip(found, exact, strict=True))
    power = sum(float(np.square(y).sum()) for y in exact)
    error_db = math.inf if error else -math.inf
    if error and power:
        error_db = 10 * (math.log10(error) - math.log10(power))
    return {"mse": error / max(sum(map(len, exact)), 1), "error_db": error_db}


def aggregate(
    updates: Iterable[Any],
    snr_db: float = 20,
    weights: Sequence[float] | np.ndarray | None = None,
    seed: int | None = 0,
    reference: Any = None,
    **settings: Any,
) -> Any:
    """The mean of one vector for each node, as computed over the simulated air.

    Each element takes one channel use, and no design or range is needed. Integer layers that are
    equal at every node come back exact, and a layer of one sign keeps it. Any other layer's mean is
    unbiased. The same seed gives the same noise, so in a training loop use an ``Aggregator``, which
    also reports the cost and the error.

    Parameters
    ----------
    updates : sequence
        One update for each node: an array of any shape, or a list or dict of arrays, as a model's
        layers come. All nodes have the same shapes. None stands for an absent node. Flower's pairs
        ``(layers, count)`` give the mean of the layers, weighted by the counts.
    snr_db : float
        The nodes' mean transmitted energy per element, over the noise power, in dB.
    weights : sequence of float, optional
        One for each node, such as its number of examples. They need not add up to 1.
    seed : int or None
        Fixes the noise. None gives new noise every time.
    reference : array, or list or dict of arrays, optional
        A model that all nodes and the receiver hold, such as the last training round's. Only the
        differences from it are sent, so the error scales with the step and not with the model.
    **settings
        Any other argument of ``Aggregator``.

    Returns
    -------
    array, or list or dict of arrays
        The mean, as numpy arrays with the shapes and floating-point types of one update. bfloat16
        gives float32. Integers give float64, unless they are equal at every node.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> updates = [[rng.normal(size=(64, 10)), rng.normal(size=10)] for node in range(20)]
    >>> kernel, bias = oac.aggregate(updates, snr_db=20)
    >>> kernel.shape, bias.shape
    ((64, 10), (10,))
    >>> bool(np.std(kernel - np.mean([update[0] for update in updates], axis=0)) < 0.002)
    True
    """
    aggregator = Aggregator(snr_db, weights, seed, **settings)
    result = aggregator._aggregate(updates, None, reference)
    warn_of_side_information(aggregator.report)
    if clipped := aggregator.report["clipped"]:
        cause = "impulses threw {:,} element(s) beyond what the mean can be, and they were limited"
        warnings.warn(cause.format(clipped), stacklevel=2)
    return result
