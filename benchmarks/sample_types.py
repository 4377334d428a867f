"""How often the check of a recording's type refuses an honest file, and catches a wrong type.

    python benchmarks/sample_types.py [--signals 50] [--seed 2]

Each seeded signal is stored in every type. It is then read as that type, and as one of the others.
"""

import argparse
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import tables
from gnuradio import oac

TYPES = {"cu8": "u1", "cs8": "i1", "cu16": "<u2", "cs16": "<i2", "cs32": "<i4", "cf32": "<f4"}
TYPES |= {"cf64": "<f8", "ci16_be": ">i2"}


def signals(rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Draw one signal of each kind, as complex[n] with a converter's full scale at 1."""
    count = int(rng.choice([512, 4096, 32_768]))
    steps = np.arange(count)

    def between(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    noise, level = rng.normal(size=2 * count).view(complex), between(0.005, 0.3)
    heavy = rng.standard_t(between(1, 5), 2 * count).view(complex)
    tone = np.exp(1j * (rng.choice([between(1e-3, 3), np.pi / 2]) * steps + rng.uniform(0, 7)))
    side = rng.choice([2, 4, 8])
    symbols = (rng.integers(side, size=2 * count) * 2.0 / (side - 1) - 1).view(complex)
    floor, strong = noise * between(1e-5, 0.05), between(0.02, 0.95)
    is_on = steps % (count // 4) < count // 4 * between(0.02, 0.8)
    return {
        "Noise": level * noise,
        "Heavy-tailed noise": level / 3 * heavy,
        "Filtered noise": level * np.convolve(noise, np.ones(16) / 4, "same"),
        "Noise with a small offset": level * noise + between(0.002, 0.1) * tone[0],
        "Very weak noise": between(1e-9, 0.005) * noise,
        "Clipped noise": between(0.3, 10) * noise,
        "Tones": strong * tone + floor * rng.integers(2),
        "Clipped tones": between(1, 10) * tone + floor,
        "Symbols": strong * symbols + floor * rng.integers(2),
        "Bursts": strong * is_on * rng.choice([noise / 3, tone, symbols]) + floor * rng.integers(2),
        "DC": rng.uniform(0, 1.2) * rng.choice([tone[0], 1, 1 + 1j]) + floor * rng.integers(2),
        "Unequal I and Q": level * (noise.real + 1j * rng.choice([0, 0.01, 0.5]) * noise.imag),
        "Silence": level * noise * (steps < rng.choice([0, 1, 30])),
    }


def stored(signal: np.ndarray, rng: np.random.Generator) -> Iterator[tuple[str, np.ndarray]]:
    """Yield the signal in each type. A converter may have fewer bits, at either end of the word."""
    axes = signal.view(float).clip(-1, 1)
    for name, code in TYPES.items():
        dtype = np.dtype(code)
        width = min(8 * dtype.itemsize, 32)
        bits = min(width, rng.choice([8, 12, 14, 16, 24, 32, 32]))
        steps = (axes * 2.0 ** (bits - 1)).round().clip(None, 2.0 ** (bits - 1) - 1)
        if dtype.kind == "f":
            values = (axes if bits == 32 else steps / 2.0 ** (bits - 1)) * rng.choice([1, 1, 2048])
        elif dtype.kind == "u":
            values = steps * 2.0 ** (width - bits) + 2.0 ** (width - 1)
        else:
            values = steps * 2.0 ** ((width - bits) * rng.integers(2))
        yield name, values.astype(dtype)


def outcome(values: np.ndarray, path: Path) -> str:
    """Read the values under the extension of `path`."""
    values.tofile(path)
    try:
        return "warned" if oac.read_recording(path).notes else "read"
    except oac.OacError:
        return "refused"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--signals", type=int, default=50, help="of each kind")
    parser.add_argument("--seed", type=int, default=2)
    args = parser.parse_args()
    rng = np.random.default_rng(args.seed)
    counts: dict[str, Counter[tuple[bool, str]]] = defaultdict(Counter)
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(args.signals):
            for kind, signal in signals(rng).items():
                for held, values in stored(signal, rng):
                    wrong = rng.choice([name for name in TYPES if name != held])
                    # A file of one value gives no fit, whatever it is read as.
                    for stated in [held, wrong][: 1 + bool(np.ptp(values.astype(float)))]:
                        found = stated == held, outcome(values, Path(folder, f"a.{stated}"))
                        counts[kind][found] += 1
    counts["All"] = sum(counts.values(), Counter())
    tables.heading(
        "Signal", "Honest files", "Refused", "Warned", "Wrong types", "Refused or warned"
    )
    for kind, count in counts.items():
        honest, wrong = (sum(count[key] for key in count if key[0] == own) for own in (True, False))
        caught = f"{1 - count[False, 'read'] / max(wrong, 1):.0%}"
        tables.row(kind, honest, count[True, "refused"], count[True, "warned"], wrong, caught)


if __name__ == "__main__":
    main()
