"""Bytes to text, however an editor or a spreadsheet saved them."""

import io

_USUAL = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")


def encoding_of(data: bytes) -> str:
    import chardet

    found = chardet.detect(data, max_bytes=len(data) + 1, include_encodings=_USUAL)["encoding"]
    return (found or "ascii").replace("ascii", "utf-8")  # as `data` may be only the start of a file


def decode_text(data: bytes) -> str:
    """With no byte-order mark, and with LF line ends."""
    return io.TextIOWrapper(io.BytesIO(data), encoding_of(data), "replace").read()
