"""Statistics and parameters in plain words."""

import re
from collections.abc import Sequence

_PHRASES = (
    (r"^(real )?std ", r"standard deviation of \1"),
    (r"\bq(\d+) ", lambda found: f"{_level(found[1])} % quantile of "),
    (r"\bes(\d+) ", lambda found: f"mean beyond the {_level(found[1])} % quantile of "),
    (r"shortfall probability (\S+)pct", r"probability of a return below \1 %"),
    (r"shortfall probability", "probability of a negative return"),
    (r"^real (probability of a (?:negative )?)return", r"\1real return"),
    (r"^real (.* quantile of )", r"\1real "),
    (r"max recovery months", "longest recovery, months"),
    (r"certainty equivalent ", "certainty-equivalent "),
    (r"\b(crra|cara) ", lambda found: f"{found[1].upper()} certainty equivalent of "),
    (r"\bfinal log reserve\b", "closing reserve as ln(assets / accounts)"),
    (r"^pepp loss\b", "PEPP loss of contributions in a bad case"),
    (r"\bpepp\b", "PEPP"),
    (r"money back probability", "probability of money back"),
    (r"beats inflation probability", "probability of beating inflation"),
    (r"\bmax ", "maximum "),
    (r"\bmin ", "minimum "),
    (r"\bcppi\b", "CPPI"),
    (r"\bsharpe\b", "Sharpe"),
    (r"\blong run\b", "long-run"),
    (r"(reversion|volatility|premium) ([01])$", lambda x: f"{x[1]} of {'xy'[int(x[2])]}"),
)


def _level(digits: str) -> str:
    return f"{100 * float(f'0.{digits}'):g}"


def label(name: str) -> str:
    """A name such as `real_q05_return` as words."""
    text = re.sub(r"_|(?<=[a-z])[-.](?=\w)", " ", name)
    for pattern, phrase in _PHRASES:
        text = re.sub(pattern, phrase, text)
    return text[:1].upper() + text[1:]


def listed(items: Sequence[str], last: str = "and") -> str:
    """`a, b and c`."""
    return f" {last} ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
