"""Builds the messages for pip, with the same CMake project that colcon uses."""

from __future__ import annotations

import importlib.metadata
import os
import shutil
import subprocess
import sys
from pathlib import Path

from setuptools import Command, Distribution, Extension, setup
from setuptools.command.build_ext import build_ext

# isort: split
# Setuptools provides distutils, and has no install_data of its own.
from distutils.command.install_data import install_data

ROOT = Path(__file__).resolve().parent
SHARED_FOLDERS = ("config", "launch", "urdf", "worlds")


def ros_prefix() -> Path | None:
    """Where the ROS wheels are, or None if this machine cannot build the messages."""
    try:
        ament = importlib.metadata.distribution("ros-ament-cmake")
    except importlib.metadata.PackageNotFoundError:
        return None
    if not shutil.which(os.environ.get("CXX", "c++").split()[0]):
        return None
    return Path(str(ament.locate_file(""))).parents[2]


def staging(command: Command) -> Path:
    return Path(command.get_finalized_command("build_ext").build_temp).resolve() / "stage"


class BuildMessages(build_ext):
    def run(self) -> None:
        prefix, stage = ros_prefix(), staging(self)
        build = stage.with_name("cmake")
        # Each isolated build has its tools in a new place, which spoils CMake's cache.
        shutil.rmtree(stage.parent, ignore_errors=True)
        environment = {
            **os.environ,
            "AMENT_PREFIX_PATH": str(prefix),
            "CMAKE_PREFIX_PATH": str(prefix),
            "LD_LIBRARY_PATH": f"{prefix}/lib:{os.environ.get('LD_LIBRARY_PATH', '')}".rstrip(":"),
        }
        options = [
            f"-DCMAKE_INSTALL_PREFIX={stage}",
            f"-DPython3_EXECUTABLE={sys.executable}",
            "-DBUILD_TESTING=OFF",
        ]
        for arguments in (
            ["-S", str(ROOT), "-B", str(build), "-G", "Ninja", "-Wno-dev", *options],
            ["--build", str(build), "--target", "install"],
        ):
            subprocess.run(["cmake", *arguments], check=True, env=environment)

        generated = next(stage.glob("**/tray_planner/msg/__init__.py")).parents[1]
        package = (ROOT if self.inplace else Path(self.build_lib)) / "tray_planner"
        for pattern in ("*.so", "action/*.py", "msg/*.py", "srv/*.py"):
            for file in generated.glob(pattern):
                target = package / file.relative_to(generated)
                target.parent.mkdir(parents=True, exist_ok=True)
                target.unlink(missing_ok=True)  # a running node may have the old one mapped
                shutil.copy(file, target)

    def get_outputs(self) -> list[str]:
        return []

    def get_output_mapping(self) -> dict[str, str]:
        return {}


class InstallData(install_data):
    """Adds the generated libraries, the node programs and the ament index to the prefix."""

    def run(self) -> None:
        super().run()
        if not self.distribution.has_ext_modules():
            return
        stage = staging(self)
        for pattern in (
            "lib/*.so",
            "lib/tray_planner/*",
            "share/ament_index/resource_index/packages/*",
            "share/ament_index/resource_index/rosidl_interfaces/*",
            "share/tray_planner/action/*",
            "share/tray_planner/msg/*",
            "share/tray_planner/srv/*",
        ):
            for file in stage.glob(pattern):
                target = Path(self.install_dir) / file.relative_to(stage)
                target.parent.mkdir(parents=True, exist_ok=True)
                self.outfiles.append(str(shutil.copy(file, target)))


class WithData(Distribution):
    def has_data(self) -> bool:
        """An editable install asks for this name, and leaves the libraries out without it."""
        return True


def shared_files() -> list[tuple[str, list[str]]]:
    files = [
        file.relative_to(ROOT)
        for folder in SHARED_FOLDERS
        for file in sorted((ROOT / folder).rglob("*"))
        if file.is_file() and "__pycache__" not in file.parts
    ]
    return [
        (f"share/tray_planner/{file.parent.as_posix()}", [file.as_posix()])
        for file in [Path("package.xml"), *files]
    ]


setup(
    distclass=WithData,
    data_files=shared_files(),
    ext_modules=[Extension("tray_planner.messages", [])] if ros_prefix() else [],
    cmdclass={"build_ext": BuildMessages, "install_data": InstallData},
)
