"""`stress`: search the worlds round a scenario for those in which its controller breaks."""
