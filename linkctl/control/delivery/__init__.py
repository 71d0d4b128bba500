"""The stages after the policy: the modem, which alone says what is delivered, and then the traffic's queue."""
