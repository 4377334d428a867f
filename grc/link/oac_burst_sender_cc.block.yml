id: oac_burst_sender_cc
label: OAC Burst Sender
category: '[OAC]/Link'
flags: [python]

parameters:
-   id: design
    label: Design
    dtype: raw
    default: design
-   id: node
    label: Node
    dtype: raw
    default: '0'
-   id: sample_rate
    label: Sample Rate
    dtype: real
    default: samp_rate
-   id: address
    label: Address
    dtype: string
    default: tcp://127.0.0.1:5580
-   id: key
    label: Key File
    dtype: file_open
    default: ''
    hide: part
-   id: peak
    label: Peak
    dtype: real
    default: '0.7'
    hide: part
-   id: live
    label: Readings
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: [Numbered, Live]
-   id: length_tag
    label: Length Tag
    dtype: string
    default: packet_len
    hide: part
-   id: clocks
    label: Radios Share
    dtype: raw
    default: None
    options: [None, "'shared'", "'frequency'", "'free'"]
    option_labels: [What the design needs, 10 MHz and PPS, Only 10 MHz, Nothing]
    hide: ${ 'part' if clocks is None else 'none' }

inputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ len(node) if isinstance(node, (list, tuple, range)) else 1 }
-   domain: message
    id: async_msgs
    optional: true

outputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ len(node) if isinstance(node, (list, tuple, range)) else 1 }

asserts:
- ${ 0 < peak <= 1 }

templates:
    imports: from gnuradio import oac
    make: |-
        oac.burst_sender_cc(${design}, ${node}, ${sample_rate}, address=${address}, key=${key}, peak=${peak}, live=${live}, length_tag=${length_tag}, clocks=${clocks})

documentation: |-
    An OAC Link Node without its encoder. The parameters are the same.

    Input: the symbols of an OAC Encoder. NaN marks a missing reading.
    Output: bursts, tagged with tx_time and their length.

file_format: 1
