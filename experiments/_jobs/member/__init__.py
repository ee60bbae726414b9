"""Studies of one member's pension, from the first contribution to the last payment."""

STRATEGIES = {"life-cycle": "jaxalm:LifeCycle"}
