"""Derivatives of statistics, and the check that automatic ones can be relied on."""

from .agreement import slopes_disagree
from .derivatives import gradients

__all__ = ["gradients", "slopes_disagree"]
