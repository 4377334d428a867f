id: oac_noise_cc
label: OAC Noise
category: '[OAC]'
flags: [python]

parameters:
-   id: kind
    label: Kind
    dtype: enum
    default: gaussian
    options: [gaussian, laplace, gnd, cauchy, stable]
    option_labels: [Gaussian, Laplace, Generalised normal, Cauchy, Alpha-stable]
-   id: scale
    label: Scale
    dtype: real
    default: '0.02'
-   id: shape
    label: Shape
    dtype: real
    default: '1.5'
    hide: ${ 'none' if kind in ('gnd', 'stable') else 'all' }
-   id: seed
    label: Seed
    dtype: raw
    default: None
-   id: buffer_items
    label: Buffer Items
    dtype: int
    default: '65536'
    hide: part

inputs:
-   domain: stream
    dtype: complex
-   domain: message
    id: scale
    optional: true

outputs:
-   domain: stream
    dtype: complex

asserts:
- ${ scale >= 0 }
- ${ buffer_items >= 1 }

templates:
    imports: from gnuradio import oac
    make: |-
        oac.noise_cc('${kind}', scale=${scale}, seed=${seed}, shape=${shape if kind in ('gnd', 'stable') else None}, buffer_items=${buffer_items})
    callbacks:
    - set_scale(${scale})

documentation: |-
    Adds noise with independent I and Q.

    Input: samples.
    scale: messages with a new scale: a number or a (key, number) pair. Others are logged and ignored.
    Output: the samples with noise.

    Scale: Gaussian, Laplace and generalised normal noise have the power Scale². Cauchy and stable noise have Scale / 2 on each axis. 0 is no noise.
    Shape: the generalised normal's exponent (0.3 to 8), or the stable law's alpha (0.5 to 2).
    Seed: the same whole number gives the same noise. With None, every block and every run is independent.
    Buffer Items: large for speed; a few hundred for low latency.

file_format: 1
