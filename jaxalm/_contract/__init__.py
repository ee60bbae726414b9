"""Checks that a market and a strategy keep to what the engine relies on."""

from .check import check_contract, foresight_doubts
from .report import ContractReport

__all__ = ["ContractReport", "check_contract", "foresight_doubts"]
