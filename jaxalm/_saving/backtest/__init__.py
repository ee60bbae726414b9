"""Rules run through history: the fund, its contracts by maturity, and resampled histories."""

from .run import backtest, check_backtest, check_resampling

__all__ = ["backtest", "check_backtest", "check_resampling"]
