"""The live service: from a source, through the pipeline, to the sinks."""

# The gestures' thresholds stand here so that `--help` can show them without waiting for NumPy.
DOUBLE_BLINK_S = 0.5
LONG_BLINK_S = 0.8
