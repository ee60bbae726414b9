from optimise import *  # noqa: F403
from optimise import _check_levels as _check_levels
from optimise import _Effect as _Effect
from optimise import _find_effects as _find_effects
from optimise import _find_sensitivities as _find_sensitivities
from optimise import _read_request as _read_request
from optimise import _Sensitivities as _Sensitivities
from optimise import _untrained_policy as _untrained_policy
