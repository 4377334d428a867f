"""The control plane: who takes part, what they are ordered to send, and the sockets."""
