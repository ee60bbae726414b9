"""Studies of one member's pension, from the first contribution to the last payment."""

JOBS = {
    "member": f"{__name__}.pension.table:MemberTable",
    "disclosure": f"{__name__}.disclosure.table:DisclosureTable",
}
# A study in Python may give the member as its strategy.
SIMULATIONS = {"Member": f"{__name__}.pension.table:SimulateMember"}
