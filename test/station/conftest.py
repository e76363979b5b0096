import pytest

from tray_planner.station import InputError, load_station


class Folder:
    """Writes a station and the files beside it, and loads it."""

    def __init__(self, path):
        self.path = path

    def write(self, name, content):
        (self.path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return self.path / name

    def load(self, content, name="station.yaml"):
        return load_station(self.write(name, content))

    def refusal(self, content, name="station.yaml"):
        with pytest.raises(InputError) as refused:
            self.load(content, name)
        return str(refused.value).removeprefix(f"{self.path}/")


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path)
