id: oac_virtual_usrp_source
label: OAC Virtual USRP Source
category: '[OAC]/Link'
flags: [python, throttle]

parameters:
-   id: design
    label: Design
    dtype: raw
    default: design
-   id: frame
    label: Frame
    dtype: raw
    default: frame
-   id: snr_db
    label: SNR (dB)
    dtype: raw
    default: None
-   id: noise
    label: Noise
    dtype: enum
    default: gaussian
    options: [gaussian, laplace, gnd, cauchy, stable]
    option_labels: [Gaussian, Laplace, Generalised normal, Cauchy, Alpha-stable]
-   id: shape
    label: Shape
    dtype: real
    default: '1.5'
    hide: ${ 'none' if noise in ('gnd', 'stable') else 'all' }
-   id: spread_db
    label: Gain Spread (dB)
    dtype: real
    default: '10'
-   id: taps
    label: Taps
    dtype: int
    default: '4'
-   id: delay
    label: Delay
    dtype: real
    default: '3'
    hide: part
-   id: latency
    label: Latency
    dtype: int
    default: '0'
    hide: part
-   id: offset_hz
    label: Offset (Hz)
    dtype: real
    default: '3'
-   id: phase_noise
    label: Phase Noise
    dtype: real
    default: '0'
-   id: leakage_db
    label: Leakage (dB)
    dtype: real
    default: '-50'
    hide: part
-   id: overdrive_db
    label: Overdrive (dB)
    dtype: real
    default: '0'
    hide: part
-   id: bits
    label: Bits
    dtype: int
    default: '24'
    hide: part
-   id: interference
    label: Interference
    dtype: file_open
    default: ''
    hide: part
-   id: interference_db
    label: Interference (dB)
    dtype: real
    default: '0'
    hide: part
-   id: overflow_rate
    label: Overflows a Second
    dtype: real
    default: '0'
    hide: part
-   id: seed
    label: Seed
    dtype: int
    default: '0'
    hide: part
-   id: address
    label: Air Address
    dtype: string
    default: inproc://oac-air
    hide: part

inputs:
-   domain: message
    id: command
    optional: true

outputs:
-   domain: stream
    dtype: complex
-   domain: message
    id: async_msgs
    optional: true

templates:
    imports: from gnuradio import oac
    make: |-
        oac.virtual_usrp_source(${design}, ${frame}, oac.Scene(noise='${noise}', shape=${shape if noise in ('gnd', 'stable') else None}, snr_db=${snr_db}, spread_db=${spread_db}, taps=${taps}, delay=${delay}, latency=${latency}, offset_hz=${offset_hz}, phase_noise=${phase_noise}, leakage_db=${leakage_db}, overdrive_db=${overdrive_db}, bits=${bits}, interference=${interference}, interference_db=${interference_db}, overflow_rate=${overflow_rate}, seed=${seed}), ${address})
    callbacks:
    - adjust(${snr_db}, ${offset_hz}, ${phase_noise})

documentation: |-
    Stands in for a UHD USRP Source, and for the air between it and the OAC Virtual USRP Sinks. It paces itself, so it needs no throttle.

    command: a "freq" gives the oscillator a new random phase.
    Output: samples, tagged with rx_time at the start, after an overflow and after a retune.
    async_msgs: a message for each overflow.

    Design, Frame: these only set the levels.
    SNR: what a link with perfect knowledge would reach. None is the design's.
    Gain Spread: from the strongest node to the weakest.
    Taps: the echoes of each path, a sample apart.
    Delay, Latency: in samples; the largest of the nodes' own, and one that all share.
    Offset: the largest frequency offset.
    Phase Noise: each node's RMS drift over one second, in degrees.
    Leakage: each node's carrier, against full scale.
    Overdrive: receiver gain beyond the safe one, which leads to clipping.
    Bits: the converters' resolution.
    Interference: a SigMF or raw recording, played in a loop, with its power over the noise's.

file_format: 1
