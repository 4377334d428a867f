id: oac_virtual_usrp_sink
label: OAC Virtual USRP Sink
category: '[OAC]/Link'
flags: [python]

parameters:
-   id: node
    label: Node
    dtype: raw
    default: '0'
-   id: sample_rate
    label: Sample Rate
    dtype: real
    default: samp_rate
-   id: address
    label: Air Address
    dtype: string
    default: inproc://oac-air
    hide: part
-   id: length_tag
    label: Length Tag
    dtype: string
    default: packet_len
    hide: part

inputs:
-   domain: message
    id: command
    optional: true
-   domain: stream
    dtype: complex
    multiplicity: ${ len(node) if isinstance(node, (list, tuple, range)) else 1 }

outputs:
-   domain: message
    id: async_msgs
    optional: true

templates:
    imports: from gnuradio import oac
    make: |-
        oac.virtual_usrp_sink(${node}, ${sample_rate}, ${address}, ${length_tag})

documentation: |-
    Stands in for a UHD USRP Sink. An OAC Virtual USRP Source with the same air address receives what it sends.

    Input: bursts with tx_time and the length tag on their first sample. Other samples are dropped.
    command: a "freq" gives the oscillator a new random phase.
    async_msgs: a time_error for each burst that was late. Its late part is dropped.

    Node: whose place in the scene it has; a list for several channels.
    Air Address: inproc:// within one process, or tcp://127.0.0.1:PORT between processes.

file_format: 1
