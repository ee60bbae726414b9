"""The search beside derivative-free methods, and on a published problem."""

from .collective import search
from .drawdown import drawdown
from .glide_path import glide_path

__all__ = ["drawdown", "glide_path", "search"]
