id: oac_decoder_cf
label: OAC Decoder
category: '[OAC]'
flags: [python]

parameters:
-   id: design
    label: Design
    dtype: raw
    default: design
-   id: rule
    label: Rule
    dtype: raw
    default: None
    options: [None, "'nearest'", "'ml'", "'map'", "'mmse'", "'median'"]
    option_labels: [The design's, Nearest point, Maximum likelihood, Most probable value, Conditional mean, Conditional median]
-   id: scale
    label: Noise Scale
    dtype: raw
    default: None
-   id: nodes
    label: Nodes That Send
    dtype: raw
    default: None
    hide: ${ 'part' if nodes is None else 'none' }
-   id: buffer_items
    label: Buffer Items
    dtype: int
    default: '262144'
    hide: part

inputs:
-   domain: stream
    dtype: complex

outputs:
-   domain: stream
    dtype: float
    label: value
-   domain: stream
    dtype: float
    label: uncertainty
    optional: true

asserts:
- ${ scale is None or scale >= 0 }
- ${ buffer_items >= 1 }

templates:
    imports: from gnuradio import oac
    make: |-
        oac.decoder_cf(${design}, rule=${rule}, scale=${scale}, buffer_items=${buffer_items}, nodes=${nodes})
    callbacks:
    - set_rule(${rule})
    - set_scale(${scale})
    - set_nodes(${nodes})

documentation: |-
    Turns the received sum into the function's value.

    Input: L consecutive samples per value, where L is the design's number of slots.
    value: the estimates. A sample that is NaN or infinite gives NaN.
    uncertainty: the root of each estimate's expected squared error, with rounding included. Optional.

    Design: an OAC Design variable, or a design file's path in quotes.
    Rule: the conditional mean has the least squared error, the conditional median the least absolute error, and the most probable value the fewest wrong values. Nearest point and maximum likelihood ignore how likely each input is.
    Noise Scale: the scale that the rule assumes. None is the design's.
    Nodes That Send: how many do, for a symmetric function. None is all of them. A stream tag oac_nodes changes it from that value onwards.
    Buffer Items: large for speed; a few hundred for low latency.

file_format: 1
