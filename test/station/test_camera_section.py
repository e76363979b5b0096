"""Saving a calibration changes the camera's section, and loses nothing else."""

import json
from dataclasses import replace

import pytest
import yaml

from support.stations import NURSERY
from tray_planner.station import Camera, load_station
from tray_planner.station.files.camera_section import save_with_camera

CORNERS = (10.0, 10.0), (90.0, 10.0), (90.0, 90.0), (10.0, 90.0)
CAMERA = Camera({"A": CORNERS, "B": CORNERS}, image_size=(100, 100))
TEXT = NURSERY.read_text()
OLD = "Camera:\n  markers: [{id: 1, centre_mm: [9, 9], size_mm: 40}]\n\n# Maps are"


@pytest.mark.parametrize("text", [TEXT, TEXT.replace("# Maps are", OLD)], ids=["new", "replaced"])
def test_comments_and_map_files_stay(text, tmp_path):
    (tmp_path / "b.csv").write_text("healthy cells\n3\n")
    text = text[: text.rindex("    cells: |")] + "    cells: b.csv\n"
    (path := tmp_path / "station.yaml").write_text(text)
    wanted = replace(load_station(path), camera=CAMERA)
    backups = [save_with_camera(path, CAMERA, path) for _ in range(2)]
    assert (load_station(path), backups[0].read_text()) == (wanted, text)
    kept = [line for line in text.splitlines() if "#" in line or "b.csv" in line]
    assert set(kept) <= set(path.read_text().splitlines())
    assert len(list(tmp_path.iterdir())) == 4


def test_a_json_file_is_written_anew(tmp_path):
    (path := tmp_path / "station.json").write_text(json.dumps(yaml.safe_load(TEXT)))
    assert save_with_camera(path, CAMERA, new := tmp_path / "new.yaml") is None
    assert load_station(new) == replace(load_station(path), camera=CAMERA)
