"""What an overhead camera would see of the simulated bench."""

from tray_planner.simulation.rendering.renderer import Renderer

__all__ = ["Renderer"]
