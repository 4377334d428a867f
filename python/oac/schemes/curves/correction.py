"""Training a network on what a straight line leaves over."""

import numpy as np

from ...numerics.arrays import matmul
from ...numerics.network import Network
from .features import Table
from .training import Trainer

_BATCHES = 12
# The line's slopes are held near this size unless the examples demand more. Inputs that nearly
# always agree would otherwise get huge slopes that cancel, until the rare day that they differ.
_USUAL_SLOPE = 0.2


class Correction(Network):
    """A network whose output, times a scale, corrects a straight line through its inputs.

    A step of the optimiser is then in proportion to what the line leaves over, however little. A
    plain network would have to hold the whole range to that precision, against steps as large as
    the range itself. It starts from `network`, as far as that helps on the trainer's examples.
    """

    def __init__(self, network: Network, trainer: Trainer, table: Table) -> None:
        super().__init__([*network.arrays[:-1], 0 * network.arrays[-1]])
        batches = list(trainer.batches(table, _BATCHES))
        inputs = np.vstack([inputs for inputs, _ in batches])
        targets = np.concatenate([trainer.examples.targets[batch] for _, batch in batches])
        columns = [inputs, np.ones(len(inputs)), super().forward(inputs)[-1]]
        known, weights, miss = np.column_stack(columns), np.ones(len(inputs)), 0.0
        for _ in range(4):  # the few gross errors must not bend the line
            gram = matmul(known.T * weights, known)
            ridge = 1e-8 * np.trace(gram) / len(gram) + (miss / _USUAL_SLOPE) ** 2
            line = np.linalg.solve(gram + ridge * np.eye(len(gram)), (weights * targets) @ known)
            misses = np.abs(known @ line - targets)
            miss = np.quantile(misses, 0.9) + 1e-6
            weights = 1 / np.maximum(misses / miss, 1) ** 2
        own = line[-1] * known[:, -1]
        self._scale = np.float32(miss + own.std() / 2)
        self._line, self._offset = line[:-2, None].astype(np.float32), np.float32(line[-2])
        for array in self.arrays[-3:-1]:
            array *= line[-1] / self._scale

    def forward(self, inputs: np.ndarray) -> list[np.ndarray]:
        *layers, outputs = super().forward(inputs)
        return [*layers, self._scale * outputs + matmul(layers[0], self._line) + self._offset]

    def backward(
        self, layers: list[np.ndarray], slope: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        gradient, to_inputs = super().backward(layers, self._scale * slope)
        return gradient, to_inputs + (self._line * slope.T).T

    def folded(self) -> Network:
        (*hidden, weights, biases, linear), scale = self.arrays, self._scale
        last = scale * weights, scale * biases + self._offset, scale * linear + self._line
        return Network([*hidden, *last])
