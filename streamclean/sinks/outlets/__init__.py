"""What the service publishes over LSL."""

from streamclean.sinks.outlets.layouts import EXTRAS, TELEMETRY_UNITS, Publication
from streamclean.sinks.outlets.names import claimed, source_ids
from streamclean.sinks.outlets.sink import Outlets

__all__ = ["EXTRAS", "TELEMETRY_UNITS", "Outlets", "Publication", "claimed", "source_ids"]
