id: oac_design
label: OAC Design
category: '[OAC]'
flags: [show_id, python]

parameters:
-   id: path
    label: File
    dtype: file_open
    default: designs/sum.json

value: ${ find_design(path) }

templates:
    imports: |-
        from gnuradio import oac
        from gnuradio.oac.blocks import find_design
    var_make: self.${id} = ${id} = find_design(${path})

documentation: |-
    A design as a variable, to share between encoders and decoders. `oac design` makes the file.

    Other blocks can use its fields: with the id `design`, they are design.nodes, design.slots, design.values and design.noise.scale.

    File: a relative path is sought in the current folder, then beside the running flowgraph, then among the installed examples.

file_format: 1
