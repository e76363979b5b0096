"""Runs the soak with the machine and the nodes on two hosts, over a link that loses packets.

The hosts are network namespaces that it makes and removes, joined only to each other. It needs
root, iproute2 and nftables. Options that it does not know go to soak.py.
"""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

ADDRESSES = "192.0.2.1", "192.0.2.2"


def run(*command: str) -> None:
    """Raises if the command fails."""
    subprocess.run(command, check=True)


def main() -> int:
    """Returns the soak's exit status."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--loss", type=int, default=5, help="percent of datagrams, each way")
    options, rest = parser.parse_known_args()
    nodes, machine = hosts = [f"soak-{name}-{os.getpid()}" for name in ("nodes", "machine")]
    with ExitStack() as cleanup:
        for host in hosts:
            run("ip", "netns", "add", host)
            cleanup.callback(run, "ip", "netns", "delete", host)
        pair = "type", "veth", "peer", "wire", "netns", machine
        run("ip", "-n", nodes, "link", "add", "wire", *pair)
        rule = f"iifname wire meta l4proto udp numgen random mod 100 < {options.loss} drop"
        chain = f"chain input {{ type filter hook input priority 0; {rule}; }}"
        for host, address in zip(hosts, ADDRESSES, strict=True):
            run("ip", "-n", host, "address", "add", f"{address}/30", "dev", "wire")
            for device in "lo", "wire":
                run("ip", "-n", host, "link", "set", device, "up")
            run("ip", "netns", "exec", host, "nft", f"table ip loss {{ {chain}; }}")
        soak = [sys.executable, str(Path(__file__).with_name("soak.py")), "--trays", "20", *rest]
        soak += ["--machine-host", machine, "--peers", ";".join(ADDRESSES)]
        return subprocess.run(["ip", "netns", "exec", nodes, *soak]).returncode


if __name__ == "__main__":
    sys.exit(main())
