import pytest

from jaxalm.calibration._reading.scenarios import lines, source


@pytest.fixture(params=["small", "large"])
def either_parser(request, monkeypatch):
    """Small files stand in for large ones, in many pieces."""
    if request.param == "large":
        monkeypatch.setattr(source, "SMALL_BYTES", 0)
        monkeypatch.setattr(source, "_PIECE_CHARACTERS", 3000)
        monkeypatch.setattr(lines, "_CAREFUL_CHARACTERS", 400)
