id: oac_design
label: OAC Design
category: '[OAC]'
flags: [show_id, python]

parameters:
# GRC evaluates a label but not a value, so the function is the label of an empty choice.
-   id: computes
    label: ${ design_heading(path) }
    dtype: enum
    options: ['']
-   id: path
    label: File
    dtype: file_open
    default: designs/sum.json

value: ${ brief_design(path) }

templates:
    imports: |-
        from gnuradio import oac
        from gnuradio.oac.blocks import find_design
        from gnuradio.oac.blocks.design_variable import brief_design, design_heading
    var_make: |-
        <% from gnuradio.oac.blocks.design_variable import folder_argument %>\
        self.${id} = ${id} = find_design(${path}${folder_argument(path())})

documentation: |-
    A design as a variable, to share between encoders and decoders. `oac design` makes the file. The block shows which function it computes.

    Other blocks can use its fields: with the id `design`, they are design.nodes, design.slots, design.values and design.noise.scale.

    File: a relative path is sought in the current folder, then beside the running script, then beside the .grc file, then among the installed examples.

file_format: 1
