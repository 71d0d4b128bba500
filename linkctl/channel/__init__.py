"""The true SNR, block by block. It never depends on the policy, nor on how the run is cut into spans."""
