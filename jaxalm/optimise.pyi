from optimise import *  # noqa: F403
from optimise import _check_levels as _check_levels
from optimise import _check_trainable as _check_trainable
from optimise import _read_request as _read_request
