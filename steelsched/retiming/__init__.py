"""Times a plan whose jobs were reordered or pinned by hand."""

from steelsched.retiming.retimed import Retiming, retime

__all__ = ["Retiming", "retime"]
