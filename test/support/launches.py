"""Upstream's `ros2 launch`, running this package's launch files."""

import os
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack, suppress

import pytest

from tray_planner.station.resources import share_path


def require_packages(*packages):
    """Skips the test unless these ROS packages are installed."""
    if not shutil.which("ros2"):
        pytest.skip("ros2 launch is not installed")
    index = pytest.importorskip("ament_index_python", reason="ROS 2 is not installed")
    if missing := set(packages) - set(index.get_packages_with_prefixes()):
        pytest.skip(f"not installed: {', '.join(sorted(missing))}")


class Launch:
    def __init__(self, log, file, arguments):
        require_packages("ros2launch")
        self._log = log
        command = ["ros2", "launch", "--noninteractive", str(share_path("launch", file))]
        command += [f"{name}:={value}" for name, value in arguments.items()]
        environment = {**os.environ, "ROS_HOME": str(log.parent), "DISPLAY": ""}
        environment.update(WAYLAND_DISPLAY="", PYTHONUNBUFFERED="1")
        with log.open("wb") as output:
            self.process = subprocess.Popen(
                [sys.executable, shutil.which("ros2"), *command[1:]],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                env=environment,
                start_new_session=True,
                # A shell that runs the tests in the background hands down an ignored SIGINT.
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )

    def output(self):
        return self._log.read_text(errors="replace")

    def until(self, watcher, condition):
        watcher.wait(lambda: condition() or self.process.poll() is not None, 120)
        assert condition(), f"{watcher.status}\n{self.output()}"

    def end(self):
        """Ctrl-C; returns the exit code."""
        self.process.send_signal(signal.SIGINT)
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(30)
        with suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        return self.process.wait()


class Launches(ExitStack):
    """Call it to start a launch, which ends with the `with` block."""

    def __init__(self, folder):
        super().__init__()
        self._folder, self._count = folder, 0

    def __call__(self, file="refill.launch.py", **arguments):
        self._count += 1
        launch = Launch(self._folder / f"launch-{self._count}.log", file, arguments)
        self.callback(lambda: launch.process.returncode is None and launch.end())
        return launch
