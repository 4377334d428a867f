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
-   id: clocks
    label: Radios Share
    dtype: enum
    default: shared
    options: [shared, frequency, free]
    option_labels: [10 MHz and PPS, Only 10 MHz, Nothing]
-   id: profile
    label: Echo Profile
    category: Flaws
    dtype: raw
    default: None
    options: [None, "'tdl-a30'", "'tdl-b100'", "'tdl-c300'"]
    option_labels: [By Taps, TDL-A 30 ns, TDL-B 100 ns, TDL-C 300 ns]
    hide: part
-   id: ppm
    label: Crystal Error (ppm)
    category: Flaws
    dtype: real
    default: '2.5'
    hide: part
-   id: wander_ppm
    label: Crystal Wander (ppm)
    category: Flaws
    dtype: real
    default: '0.01'
    hide: part
-   id: carrier_hz
    label: Carrier (Hz)
    category: Flaws
    dtype: real
    default: '2.45e9'
    hide: part
-   id: doppler_hz
    label: Doppler (Hz)
    category: Flaws
    dtype: real
    default: '0'
    hide: part
-   id: image_db
    label: I/Q Image (dB)
    category: Flaws
    dtype: raw
    default: 'None'
    hide: part
-   id: amplifier
    label: Amplifier Compresses
    category: Flaws
    dtype: bool
    default: 'False'
    hide: part
-   id: jitter
    label: Jitter (degrees)
    category: Flaws
    dtype: real
    default: '0'
    hide: part
-   id: receiver_jitter
    label: Receiver's Jitter
    category: Flaws
    dtype: real
    default: '0'
    hide: part
-   id: jitter_hz
    label: Jitter Width (Hz)
    category: Flaws
    dtype: real
    default: '1000'
    hide: part
-   id: settling_us
    label: Settling (us)
    category: Flaws
    dtype: real
    default: '0'
    hide: part
-   id: late_share
    label: Share of Late Bursts
    category: Flaws
    dtype: real
    default: '0'
    hide: part
-   id: weak_db
    label: Last Node's Loss (dB)
    category: Flaws
    dtype: real
    default: '0'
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
        oac.virtual_usrp_source(${design}, ${frame}, oac.Scene(noise='${noise}', shape=${shape if noise in ('gnd', 'stable') else None}, snr_db=${snr_db}, spread_db=${spread_db}, taps=${taps}, delay=${delay}, latency=${latency}, offset_hz=${offset_hz}, phase_noise=${phase_noise}, leakage_db=${leakage_db}, overdrive_db=${overdrive_db}, bits=${bits}, interference=${interference}, interference_db=${interference_db}, overflow_rate=${overflow_rate}, seed=${seed}, clocks='${clocks}', profile=${profile}, ppm=${ppm}, wander_ppm=${wander_ppm}, carrier_hz=${carrier_hz}, doppler_hz=${doppler_hz}, image_db=${image_db}, amplifier=${amplifier}, jitter=${jitter}, receiver_jitter=${receiver_jitter}, jitter_hz=${jitter_hz}, settling_us=${settling_us}, late_share=${late_share}, weak_db=${weak_db}), ${address})
    callbacks:
    - adjust(${snr_db}, ${offset_hz}, ${phase_noise})

documentation: |-
    Stands in for a UHD USRP Source, and for the air between it and the OAC Virtual USRP Sinks. It paces itself, so it needs no throttle.

    command: a "freq" gives the oscillator a new random phase.
    Output: samples, tagged with rx_time at every start, after an overflow and after a retune.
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
    Radios Share: with less than 10 MHz and PPS, tell the link's blocks the same.
    Crystal Error, Wander, Carrier: for radios that share nothing; the largest error, its RMS drift over one second, and the carrier that the crystal drives.
    Echo Profile, Doppler: 3GPP echoes in place of the taps, and how fast they move.
    I/Q Image: each radio's, such as -30. None is no image.
    Jitter: the RMS phase noise of each node's locked oscillator and of the receiver's, and its corner frequency.
    Settling: a transmitter's time constant as it switches on.
    Share of Late Bursts: from 0 to 1, for each node.

file_format: 1
