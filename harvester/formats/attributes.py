"""Binary formats' attributes as the plain values that Zarr's JSON would hold."""

from typing import Any

import numpy as np

_MOST_VALUES = 10_000


def decoded_text(data: bytes) -> str:
    try:
        return data.rstrip(b"\0").decode()
    except UnicodeDecodeError:  # older files spell degree signs and names in Latin-1
        return data.rstrip(b"\0").decode("latin-1")


def plain(value: Any) -> Any:
    """Text, a number or a list of them; None for anything else. A list of one is its element."""
    if isinstance(value, bytes):
        return decoded_text(value)
    if isinstance(value, str):  # h5py keeps undecodable bytes as surrogates
        return value if value.isascii() else decoded_text(value.encode(errors="surrogateescape"))
    if not isinstance(value, np.ndarray | np.generic) or value.dtype.kind not in "biufSUO":
        return None
    flat = np.ravel(value)[:_MOST_VALUES]
    if flat.dtype.kind in "SUO":
        values = [plain(entry) for entry in flat.tolist()]
    elif flat.dtype.kind == "f" and flat.itemsize != 8:  # 0.01 as float32 means 0.01, not 0.009999999776
        values = [float(str(entry)) for entry in flat]
    else:
        values = flat.tolist()
    return values[0] if len(values) == 1 else values
