"""A checkpoint's container: an uncompressed ZIP of manifest.json and numpy's .npy arrays.

Each member has a checksum, and each array names its own fields and shape. Arrays pass through in
small blocks, so that no second copy of a query's state is ever in memory. Nothing is unpickled.
"""

import io
import math
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any
from zipfile import ZipFile

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

MANIFEST = "manifest.json"
BLOCK_BYTES = 1 << 20

Array = NDArray[Any]


def blocks(rows: int, row_bytes: int) -> Iterator[slice]:
    """Consecutive slices of an array's rows, each of about BLOCK_BYTES."""
    length = max(BLOCK_BYTES // max(row_bytes, 1), 1)
    return (slice(start, min(start + length, rows)) for start in range(0, rows, length))


def row_bytes(array: Array) -> int:
    return array.itemsize * math.prod(array.shape[1:])


def as_bytes(array: Array) -> NDArray[np.uint8]:
    """The same memory with a row of bytes for each row, which copies far faster than records do."""
    return array.reshape(-1).view(np.uint8).reshape(len(array), row_bytes(array))


def write_array(
    archive: ZipFile, name: str, like: Array, rows: int, content: Iterable[NDArray[np.uint8]]
) -> None:
    """Add an array of so many rows, each like those of `like`, from its bytes in blocks."""
    with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
        member.write(_header(like.dtype, (rows, *like.shape[1:])))
        for block in content:
            member.write(block.reshape(-1).data)


@lru_cache(maxsize=4096)
def _header(dtype: np.dtype[Any], shape: tuple[int, ...]) -> bytes:
    """For a small query, making these would take longer than writing its arrays."""
    fields = {"descr": npy.dtype_to_descr(dtype), "fortran_order": False, "shape": shape}
    npy.write_array_header_1_0(header := io.BytesIO(), fields)
    return header.getvalue()


def read_array(archive: ZipFile, name: str, rows: int) -> Iterator[tuple[slice, Array]]:
    """An array of so many rows, in blocks with their slices. The last one checks the checksum."""
    with archive.open(f"{name}.npy") as member:
        npy.read_magic(member)
        shape, _, dtype = npy.read_array_header_1_0(member)
        if shape[0] != rows or dtype.hasobject:
            raise ValueError(f"{name} is not an array of {rows} rows of numbers")
        size = dtype.itemsize * math.prod(shape[1:])
        for index in blocks(rows, size):
            count = index.stop - index.start
            yield index, np.frombuffer(member.read(count * size), dtype).reshape(count, *shape[1:])
        if member.read(1):
            raise ValueError(f"{name} is longer than its header says")
