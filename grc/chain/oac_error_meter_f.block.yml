id: oac_error_meter_f
label: OAC Error Meter
category: '[OAC]'
flags: [python]

parameters:
-   id: window
    label: Window
    dtype: int
    default: '1000'
-   id: buffer_items
    label: Buffer Items
    dtype: int
    default: '65536'
    hide: part

inputs:
-   domain: stream
    dtype: float
    label: truth
-   domain: stream
    dtype: float
    label: estimate

outputs:
-   domain: stream
    dtype: float
    label: mse
    optional: true

asserts:
- ${ window >= 1 }
- ${ buffer_items >= 1 }

templates:
    imports: from gnuradio import oac
    make: |-
        oac.error_meter_f(window=${window}, buffer_items=${buffer_items})

documentation: |-
    Measures estimates against true values. A pair with a NaN or an infinity is left out.

    truth, estimate: the two streams, item for item.
    mse: the mean squared error over the window, once per pair. Optional: a Function Probe can read mse(), mae() and max_error(), which cover the whole run.

    Window: how many of the latest pairs the output covers.
    Buffer Items: large for speed; a few hundred for low latency.

file_format: 1
