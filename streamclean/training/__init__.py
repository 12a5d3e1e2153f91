"""Makes the default method's weights, from a seed and the simulator alone. Nothing else in the package imports it."""
