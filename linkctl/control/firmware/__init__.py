"""Controllers as C: the header that they follow, and the export of `table`."""

import re
from importlib import resources

from linkctl.base.errors import InputError

PREFIX = "linkctl"


def header(prefix: str = PREFIX) -> str:
    """The text of linkctl.h."""
    return prefixed(resources.files(__name__).joinpath("linkctl.h").read_text("ascii"), prefix)


def prefixed(source: str, prefix: str) -> str:
    """With the public functions renamed, so that two controllers can share a firmware. The types stay as they are."""
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,31}", prefix):
        raise InputError(f"--prefix {prefix[:40]!r}: must be a letter, then up to 31 letters, digits or underscores")
    return re.sub(r"\blinkctl_(?=abi|reset|step)", f"{prefix.rstrip('_')}_", source)
