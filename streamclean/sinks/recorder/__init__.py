"""`--record`: keeps the signals and the events on disk, without ever holding up the stream."""

from streamclean.sinks.recorder.sink import Recorder

__all__ = ["Recorder"]
