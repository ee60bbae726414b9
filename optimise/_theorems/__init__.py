"""A numerical check of the payout theorems."""

from .check import THEOREMS, TheoremCheck, check_theorem

__all__ = ["THEOREMS", "TheoremCheck", "check_theorem"]
