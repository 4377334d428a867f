id: oac_link_frame
label: OAC Link Frame
category: '[OAC]/Link'
flags: [show_id, python]

parameters:
-   id: sample_rate
    label: Sample Rate
    dtype: real
    default: samp_rate
-   id: symbols
    label: Data Symbols
    dtype: raw
    default: None
-   id: fft_size
    label: FFT Size
    dtype: int
    default: '64'
-   id: prefix
    label: Prefix
    dtype: raw
    default: None
    hide: part
-   id: spare
    label: Spare Subcarriers
    dtype: raw
    default: None
    hide: part
-   id: warm_up
    label: Warm-up
    dtype: int
    default: '0'
    hide: part

value: ${ oac.Frame(sample_rate, symbols, fft_size, prefix, spare, warm_up) }

templates:
    imports: from gnuradio import oac
    var_make: self.${id} = ${id} = oac.Frame(${sample_rate}, ${symbols}, ${fft_size}, ${prefix}, ${spare}, ${warm_up})

documentation: |-
    The link's air format, as a variable for the receiver. The receiver tells the nodes all of it but the sample rate.

    Data Symbols: OFDM symbols of data in a round, at least 48. None is the most of 96, two per node, and 7.68 ms. Longer rounds give the hosts more time, and ask more of the clocks.
    FFT Size: a power of two from 32 to 1024. Three quarters of the subcarriers are in use.
    Prefix: the cyclic prefix in samples, which must hold the echoes. None is a quarter of the FFT size.
    Spare Subcarriers: how many of the most faded are left out. None is an eighth of the FFT size.
    Warm-up: samples of silence that open each burst, for a transmitter that is slow to settle.

file_format: 1
