"""Where a difference in one parameter may be taken."""

from collections.abc import Iterator
from typing import NamedTuple

from jaxalm._core import Domain, InputError
from jaxalm._engine import Design, Method, check_design

_RELATIVE_REACH = 0.05
_LEAST_REACH = 0.001
_LARGEST_RATIO = 100
_SHRINKINGS = (1, 1 / 4, 1 / 16)
_SIDES = ((-1, 1), (0, 1), (-1, 0))


class Stencil(NamedTuple):
    """The ends of a difference are `reach` below and above `value`, or one of them is on it."""

    value: float
    reach: float
    sides: tuple[int, int]

    def ends(self, scale: float) -> list[float]:
        return [self.value + scale * self.reach * side for side in self.sides]

    @property
    def growth(self) -> int:
        """The factor by which the bias of a difference grows as its width doubles."""
        return 2 if 0 in self.sides else 4


def lacks_scale(value: float, domain: Domain) -> bool:
    """Whether it is an amount of money, say, that is zero: any small step would change nothing."""
    return value == 0 and domain.high > _LARGEST_RATIO


def stencil_for(design: Design, method: Method, name: str, scale: float = 0.0) -> Stencil | None:
    """One that is valid at twice its reach, if there is any. `scale` stands in for a value of 0."""
    value = float(design.scalars()[name][0])
    for stencil in _candidates(value, max(_RELATIVE_REACH * abs(value or scale), _LEAST_REACH)):
        if all(is_valid(design, method, name, end) for end in stencil.ends(2)):
            return stencil
    return None


def is_valid(design: Design, method: Method, name: str, value: float) -> bool:
    try:
        check_design(design.replace({name: value}), method)
    except InputError:
        return False
    return True


def _candidates(value: float, reach: float) -> Iterator[Stencil]:
    """Both sides come first, even at a quarter of the reach: their bias is far smaller."""
    yield from (Stencil(value, share * reach, _SIDES[0]) for share in _SHRINKINGS[:2])
    for share in _SHRINKINGS:
        yield from (Stencil(value, share * reach, sides) for sides in _SIDES[1:])
