"""Which samples can be trusted."""

from streamclean.quality.judge import Judge

__all__ = ["Judge"]
