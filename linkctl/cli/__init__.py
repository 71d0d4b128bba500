"""The command layer: it parses and prints, and nothing else."""
