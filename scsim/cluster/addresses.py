"""Which Ray a value of `ray`, or of RAY_ADDRESS, names."""

import os
import re
import sys

from scsim.errors import Fault

OFF, LOCAL, AUTO = "off", "local", "auto"
CONNECTED = "connected"  # the Ray that the caller has joined already

_HOST_AND_PORT = re.compile(r"(?:([\w.-]+)|\[([0-9a-fA-F:.]+)\]):([0-9]{1,5})")


def split(address: str) -> tuple[str, int] | None:
    """The host and the port, if that is what `address` holds."""
    match = _HOST_AND_PORT.fullmatch(address)
    if match is None or not 0 < int(match[3]) < 2**16:
        return None
    return match[1] or match[2], int(match[3])


def resolve(ray: str | None) -> str:
    if ray not in (None, AUTO):
        return str(ray)
    module = sys.modules.get("ray")  # nobody can have connected without importing it
    if module is not None and module.is_initialized():
        return CONNECTED
    return os.environ.get("RAY_ADDRESS") or ray or LOCAL


def check_address(ray: str | None) -> list[Fault]:
    """What is wrong with the form of the address. Connects to nothing."""
    address, given = resolve(ray), ray not in (None, AUTO)
    if address in (OFF, LOCAL, AUTO) or split(address) or (address == CONNECTED and not given):
        return []
    remedy = "Use off, local, auto or HOST:PORT, such as 10.0.0.5:6379."
    if address.startswith(("http://", "https://", "ray://")):
        remedy += " From outside a cluster, use `ray job submit -- scsim ...`."
    return [
        Fault("ray" if given else "RAY_ADDRESS", f"{address!r} is not an address to join. {remedy}")
    ]
