"""EDF and BDF."""

NOT_EEG = "auxiliary"
"""Begins the transducer field of the channels that we carry over, so that they are not read back as EEG."""
