"""`[sensitivities]`: which parameters move the design's results, and by how much."""

JOBS = {"sensitivities": f"{__name__}.table:SensitivitiesJob"}
