"""What a round looks like on the air: its OFDM frame, pilots and equaliser."""
