"""Forecasts each node's received power a few rounds ahead, as its echoes move.

With a largest Doppler shift f, powers that are a time t apart have the correlation J0(2π f t)².
That gives a Wiener predictor for each of several f, and each node takes the one that has done best.
"""

import numpy as np
from scipy import special

from ..waveform.frame import Layout

# Doppler shifts, in cycles a round. One more predictor gives the mean, for faster fades.
_DOPPLERS = np.tile([0.005, 0.015, 0.03, 0.05, 0.075, 0.1, 0.125, 0.15, 0.175, 0.2, 0.25, 0.3], 2)
# The share of the power's variance that each takes for the pilots' noise.
_UNPREDICTABLE = np.repeat([0.005, 0.0003], len(_DOPPLERS) // 2)
_HISTORY_ROUNDS = 8
_MEAN_ROUNDS, _SCORE_ROUNDS = 64, 32
_DEEPEST_FADE = 0.15  # of the mean, that a forecast is believed down to


class PowerForecast:
    """`mean` is each node's power over the last rounds."""

    def __init__(self, layout: Layout) -> None:
        self._layout, nodes = layout, layout.nodes
        self.mean, self._count = np.ones(nodes), np.zeros(nodes)
        self._history = np.ones((nodes, 2 * _HISTORY_ROUNDS))  # a head and a tail for each round
        self._last = 0
        self._scores = np.zeros((1 + len(_DOPPLERS), nodes))
        self._made: dict[int, np.ndarray] = {}
        self._weights: dict[int, np.ndarray] = {}

    def forget(self, node: int) -> None:
        """Start a node afresh."""
        self._count[node], self._scores[:, node] = 0, 0

    def _predictors(self, ahead: int) -> np.ndarray:
        """float[Dopplers, K, history]: the weights that give the data's power `ahead` rounds on."""
        if ahead not in self._weights:
            layout = self._layout
            pilots = layout.symbol_times[layout.pilot_places].T / layout.period
            rounds = np.arange(1 - _HISTORY_ROUNDS, 1)[:, None]
            past = (rounds + pilots[:, None]).reshape(layout.nodes, -1)
            first, last = layout.symbol_times[layout.data][[0, -1]] / layout.period
            data = ahead + np.linspace(first, last, 5)

            def correlation(times: np.ndarray) -> np.ndarray:
                return special.j0(2 * np.pi * np.multiply.outer(_DOPPLERS, times)) ** 2

            among = correlation(past[0, :, None] - past[0])
            among += np.multiply.outer(_UNPREDICTABLE, np.eye(past.shape[1]))
            towards = correlation(past[..., None] - data).mean(axis=-1)
            self._weights[ahead] = towards @ np.linalg.inv(among)
        return self._weights[ahead]

    def forecast(self, number: int) -> np.ndarray:
        """float[K]: the power during the data of round `number`."""
        ahead = int(np.clip(number - self._last, 0, _MEAN_ROUNDS))
        swings = np.einsum(
            "dkh,kh->dk", self._predictors(ahead), self._history - self.mean[:, None]
        )
        forecasts = np.vstack(
            [self.mean, np.maximum(self.mean + swings, _DEEPEST_FADE * self.mean)]
        )
        self._made = {n: made for n, made in self._made.items() if self._last < n < number}
        self._made[number] = forecasts
        return self._best(forecasts)

    def _best(self, forecasts: np.ndarray) -> np.ndarray:
        return forecasts[self._scores.argmin(axis=0), np.arange(len(self.mean))]

    def update(self, number: int, heard: np.ndarray, powers: np.ndarray) -> None:
        """Learn from the powers[2, K] of round `number`'s head and tail pilots."""
        power = powers.mean(axis=0)
        stand_in = self._history[:, -1]
        if number in self._made:
            forecasts = self._made.pop(number)
            scored = heard & (self._count > _HISTORY_ROUNDS)
            errors = np.square(np.log(forecasts / power))
            self._scores += scored * (errors - self._scores) / _SCORE_ROUNDS
            stand_in = self._best(forecasts)
        self._count += heard
        self.mean += heard * (power - self.mean) / self._count.clip(1, _MEAN_ROUNDS)
        latest = np.where(heard, powers, stand_in).T
        self._history = np.hstack([self._history[:, 2:], latest])
        starting = heard & (self._count == 1)
        self._history[starting, :-2] = power[starting, None]
        self._last = number
