import shutil

import pytest

from support.grblhal import GrblHal
from support.stations import paper_station


@pytest.fixture
def grblhal(tmp_path):
    if not (program := shutil.which("grblHAL_sim")):
        pytest.skip("grblHAL_sim, the grblHAL project's simulator, is not on the PATH")
    simulator = GrblHal(program, tmp_path)
    try:
        simulator.set_up(paper_station().gantry)
        yield simulator
    finally:
        simulator.close()
