"""Why orders are late or unfilled. Nothing here is compiled, so an answer comes at once."""

from steelsched.explaining.explanations import explain
from steelsched.explaining.results import Cause, CauseKind, Explanation, Proof, ProofKind, Wait

__all__ = ["Cause", "CauseKind", "Explanation", "Proof", "ProofKind", "Wait", "explain"]
