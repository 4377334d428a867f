id: oac_precoder_cc
label: OAC Precoder
category: '[OAC]'
flags: [python]

parameters:
-   id: gain
    label: Channel Gain
    dtype: complex
    default: '1'
-   id: peak
    label: Peak Power
    dtype: raw
    default: None
-   id: min_gain
    label: Mute At or Below
    dtype: real
    default: '0'
-   id: node
    label: Node
    dtype: int
    default: '0'
    hide: part
-   id: buffer_items
    label: Buffer Items
    dtype: int
    default: '65536'
    hide: part

inputs:
-   domain: stream
    dtype: complex
-   domain: message
    id: gain
    optional: true

outputs:
-   domain: stream
    dtype: complex

asserts:
- ${ min_gain >= 0 }
- ${ peak is None or peak > 0 }
- ${ node >= 0 }
- ${ buffer_items >= 1 }

templates:
    imports: from gnuradio import oac
    make: |-
        oac.precoder_cc(gain=${gain}, peak=${peak}, min_gain=${min_gain}, node=${node}, buffer_items=${buffer_items})
    callbacks:
    - set_gain(${gain})
    - set_peak(${peak})

documentation: |-
    Inverts the channel: divides by its gain, so that the symbols arrive as they came in.

    Input: symbols.
    gain: messages with a new channel gain: a number, a (key, number) pair, or a vector with one gain per node. Others are logged and ignored.
    Output: the samples to transmit.

    Channel Gain: the complex gain from this node to the receiver.
    Peak Power: a sample of more power keeps its phase and is cut to this power. None is no limit; 1 is a USRP's full scale.
    Mute At or Below: in a deep fade, when the gain's magnitude is at most this, the block sends zeros. A gain of 0 always mutes it.
    Node: which entry of a vector of gains is this node's, from 0.
    Buffer Items: large for speed; a few hundred for low latency.

file_format: 1
