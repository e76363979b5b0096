"""Draws randomised pieces of tray, with the truth about each cell. Needs no PyTorch."""
