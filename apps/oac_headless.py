#!/usr/bin/env python3
"""Random readings through a fading channel, without a screen. A flowgraph to copy and change."""

import argparse
import sys

import numpy as np
from gnuradio import blocks, gr, oac
from gnuradio.oac.blocks import find_design


class Computation(gr.top_block):
    def __init__(self, design: oac.Design, readings: np.ndarray, scale: float | None, seed: int):
        super().__init__("oac_headless")
        k_factor = 4 if design.channel.coherent else 0
        channel = oac.fading_channel_cc(design.nodes, k_factor, seed=seed, design=design)
        for node, gain in enumerate(channel.gains()):
            source = blocks.vector_source_f(readings[:, node].tolist())
            self.connect(
                source, oac.encoder_fc(design, node), oac.precoder_cc(gain), (channel, node)
            )

        self.meter = oac.error_meter_f()
        truth = blocks.vector_source_f(design.task.true_values(readings).tolist())
        noise = oac.noise_cc(design.noise, scale, seed=seed + 1)
        self.connect(truth, (self.meter, 0))
        self.connect(channel, noise, oac.decoder_cf(design, scale=scale), (self.meter, 1))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("design", nargs="?", default="designs/sum.json", help="a design file")
    parser.add_argument("--values", type=int, default=10_000, help="how many to compute")
    parser.add_argument("--scale", type=float, help="the noise scale (the design's)")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    if args.values < 1 or args.seed < 0:
        parser.error("--values must be at least 1, and --seed at least 0")

    design = find_design(args.design)
    rng, shape = np.random.default_rng(args.seed), (args.values, design.nodes)
    real_valued = design.task.real_valued
    readings = (
        rng.uniform(*design.task.span, shape) if real_valued else rng.choice(design.values, shape)
    )
    flowgraph = Computation(design, readings, args.scale, args.seed)
    flowgraph.run()
    print(design.task)
    print(f"{flowgraph.meter.count} values, mean squared error {flowgraph.meter.mse():.4g}")


if __name__ == "__main__":
    try:
        main()
    except oac.OacError as error:
        sys.exit(str(error))
