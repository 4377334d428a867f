id: oac_encoder_fc
label: OAC Encoder
category: '[OAC]'
flags: [python]

parameters:
-   id: design
    label: Design
    dtype: raw
    default: design
-   id: node
    label: Node
    dtype: int
    default: '0'
-   id: buffer_items
    label: Buffer Items
    dtype: int
    default: '65536'
    hide: part

inputs:
-   domain: stream
    dtype: float

outputs:
-   domain: stream
    dtype: complex

asserts:
- ${ node >= 0 }
- ${ buffer_items >= 1 }

templates:
    imports: from gnuradio import oac
    make: |-
        oac.encoder_fc(${design}, node=${node}, buffer_items=${buffer_items})

documentation: |-
    Turns one node's readings into symbols: source map, quantiser, then lookup table.

    Input: readings. One beyond the design's range is sent as the end level. One that is NaN or infinite is sent as NaN, so that its value decodes to NaN.
    Output: L consecutive symbols per reading, where L is the design's number of slots.

    Design: an OAC Design variable, or a design file's path in quotes.
    Node: this node's number, from 0. It matters where nodes have their own tables or source maps.
    Buffer Items: large for speed; a few hundred for low latency.

file_format: 1
