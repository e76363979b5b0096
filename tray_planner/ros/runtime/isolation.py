"""Keeps a simulation away from real machines. Needs no ROS, as it must act before ROS starts."""

from __future__ import annotations

import os
import random
from collections.abc import MutableMapping

from tray_planner.ros.runtime.transport import TRANSPORT_VARIABLES, domain_ports, is_free

# Low IDs are what people choose, and those above 101 clash with Linux's ephemeral ports.
PRIVATE_DOMAINS = range(32, 102)
_REACHING_OUT = ("ROS_STATIC_PEERS", "ROS_LOCALHOST_ONLY", "CYCLONEDDS_URI", *TRANSPORT_VARIABLES)


def isolate(environment: MutableMapping[str, str] = os.environ) -> None:
    """Confine discovery to this computer, on a domain that nothing on it uses."""
    own = environment.get("ROS_DOMAIN_ID", "").strip()
    candidates = [domain for domain in PRIVATE_DOMAINS if str(domain) != own]
    random.SystemRandom().shuffle(candidates)
    domain = next(filter(_unused, candidates), None)
    if domain is None:
        raise RuntimeError("every ROS domain from 32 to 101 is in use on this computer")
    for name in _REACHING_OUT:
        environment.pop(name, None)
    environment["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    environment["ROS_DOMAIN_ID"] = str(domain)


def _unused(domain: int) -> bool:
    ports = domain_ports(domain)
    return all(map(is_free, (ports[0], *ports[10:40:2])))
