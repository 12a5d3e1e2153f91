"""The default method. `stream.advance` runs all its kernels, on one record that holds every part's state."""
