id: oac_fading_channel_cc
label: OAC Fading Channel
category: '[OAC]'
flags: [python]

parameters:
-   id: nodes
    label: Nodes
    dtype: int
    default: '2'
-   id: design
    label: Design
    dtype: raw
    default: None
    hide: ${ 'part' if design is None else 'none' }
-   id: model
    label: Gains
    dtype: enum
    default: random
    options: [random, fixed]
    option_labels: [Rician or Rayleigh, Fixed]
-   id: k_factor
    label: K-Factor
    dtype: real
    default: '0'
    hide: ${ 'none' if model == 'random' else 'all' }
-   id: coherence
    label: Coherence (Samples)
    dtype: int
    default: '0'
    hide: ${ 'none' if model == 'random' else 'all' }
-   id: seed
    label: Seed
    dtype: raw
    default: None
    hide: ${ 'none' if model == 'random' else 'part' }
-   id: gains
    label: Fixed Gains
    dtype: complex_vector
    default: '[1, 1]'
    hide: ${ 'none' if model == 'fixed' else 'all' }
-   id: buffer_items
    label: Buffer Items
    dtype: int
    default: '65536'
    hide: part

inputs:
-   domain: stream
    dtype: complex
    multiplicity: ${nodes}

outputs:
-   domain: stream
    dtype: complex
-   domain: message
    id: gains
    optional: true

asserts:
- ${ nodes >= 1 }
- ${ k_factor >= 0 }
- ${ coherence >= 0 }
- ${ model == 'random' or len(gains) == nodes }
- ${ buffer_items >= 1 }

templates:
    imports: from gnuradio import oac
    make: |-
        oac.fading_channel_cc(${nodes}, k_factor=${k_factor if model == 'random' else 0}, coherence=${coherence if model == 'random' else 0}, seed=${seed}, gains=${gains if model == 'fixed' else None}, buffer_items=${buffer_items}, design=${design})
    callbacks:
    - ${ 'set_gains(%s)' % gains if model == 'fixed' else '' }

documentation: |-
    The air: multiplies each node's stream by its own complex gain, and adds them all.

    Inputs: one stream per node.
    Output: the sum.
    gains: a vector of the gains whenever they change, at most once a buffer. An OAC Precoder takes it, but samples already in the buffers keep the old gain.

    Design: an OAC Design variable, or None. Its channel is put on top of the gains below, and no precoder can undo it: phase and gain errors that are new for each node and value or, for a non-coherent design, Rayleigh gains that are new in each slot. The gains below are then 1, unless they are fixed.
    K-Factor: direct over scattered power, not in dB. 0 is Rayleigh fading. Each gain has the mean power 1.
    Coherence: new gains are drawn after this many samples. 0 keeps the first draw.
    Seed: the same whole number gives the same gains. With None, every run differs.
    Fixed Gains: one per node.
    Buffer Items: large for speed; a few hundred for low latency.

file_format: 1
