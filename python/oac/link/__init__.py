"""The radio link, in plain numpy: frames, estimation, feedback and a virtual radio."""
