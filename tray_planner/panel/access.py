"""Where the panel listens, and which requests it answers."""

from __future__ import annotations

import ipaddress
import os
import re
import secrets
import socket
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlsplit

from tray_planner.station import InputError
from tray_planner.station.files.disk import read_bytes

DEFAULT_ADDRESS, DEFAULT_PORT = "127.0.0.1", 8080
# A browser's socket can send no header but this one, so the token travels as a subprotocol.
PROTOCOL, TOKEN_PREFIX = "tray-planner", "token."
_TOKEN = re.compile(r"[A-Za-z0-9_-]{16,128}")
_HOST = re.compile(r"(\[[0-9a-f:.]+\]|[a-z0-9._-]+)(:[0-9]{1,5})?")


@dataclass(frozen=True)
class Access:
    """`names` are host names to answer to, beside this computer's own. A port of 0 is any."""

    address: str = DEFAULT_ADDRESS
    port: int = DEFAULT_PORT
    names: tuple[str, ...] = ()
    token: str = field(default="", repr=False)

    @classmethod
    def of(cls, address: str, port: int, token_file: str = "", names: str = "") -> Access:
        """From the user's settings. Raises InputError if others could reach it without a token."""
        try:
            is_local = ipaddress.ip_address(
                address.replace("localhost", DEFAULT_ADDRESS)
            ).is_loopback
        except ValueError:
            raise InputError(f"the panel's address {address[:60]!r} is not an IP address") from None
        if not 0 <= port <= 65535:
            raise InputError(f"the panel's port must be from 0 to 65535, not {port}")
        if not token_file and (names or not is_local):
            raise InputError(
                f"others could reach the panel on {names or address}, so it needs a token: name a "
                "file for it with panel_token_file or --token-file. A missing file is made"
            )
        token = _read_token(Path(token_file).expanduser()) if token_file else ""
        return cls(address, port, tuple(names.lower().split()), token)

    def url(self, port: int) -> str:
        """Where a browser finds it, once it listens on this port."""
        is_everywhere = self.address in ("0.0.0.0", "::")
        host = socket.gethostname() if is_everywhere else self.address
        return f"http://{f'[{host}]' if ':' in host else host}:{port}/"

    def refusal(self, headers: Mapping[str, str], is_page: bool) -> str:
        """Why a request is from another site, or meant for one; empty if it is not.

        A link on another site may open the page itself, and nothing else.
        """
        host = headers.get("Host", "").lower()
        if not ((match := _HOST.fullmatch(host)) and self._is_own(match[1].strip("[]"))):
            return "this host name is not the panel's; add it to panel_hosts"
        origin = headers.get("Origin")
        if origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}"):
            return "requests from other sites are refused"
        if is_page:
            return ""
        is_foreign = headers.get("Sec-Fetch-Site", "none") not in ("same-origin", "none")
        if is_foreign or _netloc(headers.get("Referer", f"//{host}")) != host:
            return "requests from other sites are refused"
        return ""

    def admits(self, headers: Mapping[str, str]) -> bool:
        """Whether the request has the token, or needs none."""
        offered = [headers.get("Authorization", "").removeprefix("Bearer ")]
        for protocol in headers.get("Sec-WebSocket-Protocol", "").split(","):
            offered.append(protocol.strip().removeprefix(TOKEN_PREFIX))
        tokens = (text for text in offered if _TOKEN.fullmatch(text))
        return not self.token or any(secrets.compare_digest(text, self.token) for text in tokens)

    def _is_own(self, name: str) -> bool:
        """Another site can point its name at this computer, but cannot be one of its addresses."""
        try:
            return ipaddress.ip_address(name).is_loopback or bool(self.token)
        except ValueError:
            own = socket.gethostname().lower()
            return name in (
                "localhost",
                *self.names,
                *((own, f"{own}.local") if self.token else ()),
            )


def _netloc(url: str) -> str:
    try:
        return urlsplit(url).netloc.lower()
    except ValueError:
        return ""


def _read_token(path: Path) -> str:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if not path.exists():
            with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
                file.write(secrets.token_urlsafe(18) + "\n")
    except OSError as error:
        raise InputError(f"{path}: the token file cannot be made: {error.strerror}") from error
    token = read_bytes(path).decode("utf-8-sig", "replace").strip()
    if not _TOKEN.fullmatch(token):
        raise InputError(f"{path}: a token is 16 to 128 letters, digits, hyphens and underscores")
    return token
