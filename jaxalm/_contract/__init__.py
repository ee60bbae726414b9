"""Checks that a market and a strategy keep to what the engine relies on."""

from .check import check_contract
from .report import ContractReport

__all__ = ["ContractReport", "check_contract"]
