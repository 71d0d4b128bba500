"""Sizes past which input is refused before anything is allocated. docs/limits.md lists them."""

SCENARIO_BYTES = 1 << 20
SCENARIO_NESTING = 16
EVENTS = 10_000
RECORD_BYTES = 1 << 30
DECOMPRESSED_BYTES = 1 << 30
TABLE_BYTES = 1 << 28
LINE_BYTES = 1 << 20
WAVELENGTHS = 256
MODES = 32
BLOCKS = 10**11
DELAY_BLOCKS = 10_000
INTERVAL_SAMPLES = 1_000_000  # blocks in one timeline row, times wavelengths
FRAME_SAMPLES = 1_000_000  # likewise in a frame
BLOCK_SAMPLES = 1000  # of a trace; one that is finer still is thinned
SWEEP_POINTS = 100_000
WORKERS = 1024
