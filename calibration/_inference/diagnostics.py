"""Whether the chains can be trusted, in words."""

from collections.abc import Mapping

import numpy as np

from .model import Draws

# The limits of Vehtari et al. (2021), and looser ones beyond which the draws say nothing.
_GOOD_R_HAT, _USABLE_R_HAT = 1.01, 1.05
_GOOD_ESS, _USABLE_ESS = 400, 100
_USABLE_DIVERGENT_SHARE = 0.01
_PRIOR_TAIL = 0.002


class ConvergenceWarning(UserWarning):
    """The chains have not mixed well, so the posterior may be wrong."""


class DataWarning(UserWarning):
    """The data say little about a parameter, or disagree with the model or a prior."""


def judge(
    mixing: Mapping[str, Mapping[str, float]], diverging: np.ndarray
) -> tuple[list[str], bool]:
    """The problems, each with its remedy, and whether the draws can be used despite them."""
    # A single chain has nothing to disagree with.
    missing = 1 if diverging.shape[:-1] == (1,) else np.inf
    r_hats = {name: np.nan_to_num(x["r_hat"], nan=missing) for name, x in mixing.items()}
    sizes = {name: np.nan_to_num([x["ess"], x["ess_tail"]]).min() for name, x in mixing.items()}
    worst, thinnest = max(r_hats, key=r_hats.__getitem__), min(sizes, key=sizes.__getitem__)
    problems = []
    if r_hats[worst] > _GOOD_R_HAT:
        problems.append(
            f"The chains disagree: R-hat of {worst} is {r_hats[worst]:.3f}, above {_GOOD_R_HAT}. "
            "Raise `warmup` and `draws`, or tighten the priors."
        )
    if sizes[thinnest] < _GOOD_ESS:
        problems.append(
            f"The effective sample size of {thinnest} is {sizes[thinnest]:.0f}, below "
            f"{_GOOD_ESS}. Raise `draws`."
        )
    if diverging.any():
        problems.append(
            f"{diverging.sum():,} of {diverging.size:,} steps diverged, so part of the posterior "
            "may be missing. Raise `target_acceptance`, or tighten the priors."
        )
    usable = (
        r_hats[worst] <= _USABLE_R_HAT
        and sizes[thinnest] >= _USABLE_ESS
        and diverging.mean() <= _USABLE_DIVERGENT_SHARE
    )
    return problems, bool(usable)


def prior_conflicts(posterior: Draws, prior: Draws) -> list[str]:
    """A notice for each parameter that the data pull far into a tail of its prior."""
    notices = []
    for name, draws in posterior.items():
        median = np.median(draws)
        low, high = np.quantile(prior[name], [_PRIOR_TAIL, 1 - _PRIOR_TAIL])
        if not low <= median <= high:
            notices.append(
                f"The data conflict with the prior of {name}: the posterior median {median:.3g} "
                f"lies outside the prior's range of {low:.3g} to {high:.3g}. Check the data's "
                "unit, or set another prior."
            )
    return notices
