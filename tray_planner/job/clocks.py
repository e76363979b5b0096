"""A stamp from the future makes an old view look fresh for as long as the clocks differ."""

from __future__ import annotations

# Seconds by which two computers' clocks may differ.
TOLERANCE = 1.0


def ahead_of_clock(what: str, stamp: int, now: int) -> str:
    """Why something with this stamp is refused; empty if it is not. A `now` of 0 is not known."""
    ahead = (stamp - now) / 1e9
    if not now or ahead <= TOLERANCE:
        return ""
    return (
        f"{what} is stamped {ahead:.0f} s ahead of this node's clock; synchronise the computers'"
        " clocks, and give all nodes the same use_sim_time"
    )
