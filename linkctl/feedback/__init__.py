"""What the transmitter learns of the channel: noisy estimates, late or not at all."""
