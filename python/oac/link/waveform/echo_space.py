"""The channels that echoes within the prefix can make, which are few among all possible ones."""

import numpy as np

from .frame import Layout

_WEAKEST_DIRECTION = 0.1


class EchoSpace:
    """Of a channel's C dimensions, `inside` can be made by echoes. Those `outside` hold noise."""

    def __init__(self, layout: Layout) -> None:
        delays = np.linspace(0, layout.prefix, 2 * layout.prefix + 1)
        echoes = np.exp(-2j * np.pi / layout.size * np.outer(layout.carriers, delays))
        directions, sizes, _ = np.linalg.svd(echoes, full_matrices=False)
        basis = directions[:, sizes > _WEAKEST_DIRECTION * sizes[0]].astype(np.complex64)
        self._onto, self._back = basis.conj(), basis.T.copy()
        self.inside = basis.shape[1]
        self.outside = len(layout.carriers) - self.inside

    def explained(self, channels: np.ndarray) -> np.ndarray:
        """The part of channels[..., C] that echoes can make."""
        rows = channels.reshape(-1, channels.shape[-1])
        return (rows @ self._onto @ self._back).reshape(channels.shape)
