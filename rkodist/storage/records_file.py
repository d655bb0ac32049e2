"""The file of a run's evaluations. It grows by frames, so a save costs only what is new.

A frame is the four bytes ``RKOD``, the length and the CRC-32 of its content as two little-endian 32-bit
numbers, and the content: a table in Arrow's stream format. A frame that a crash cut short, or that was damaged
later, is skipped. The frames behind it still count.
"""

import os
import struct
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO

import pyarrow as pa

from rkodist.errors import RunError

RECORDS = "evaluations.log"
MARK = b"RKOD"
HEADER = struct.Struct("<4sII")
# How many bytes are read at a time while looking for the next frame.
SEARCH_BYTES = 2**20


def append_frame(path: Path, table: pa.Table) -> int:
    """Append a table, and return the file's new size once the table is on the disk."""
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    content = sink.getvalue()
    try:
        with path.open("ab") as file:
            file.write(HEADER.pack(MARK, len(content), zlib.crc32(content)))
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
            return file.tell()
    except OSError as error:
        raise RunError(
            f"{path} could not be written: {error.strerror}. What was saved before is intact. "
            "Make room, and resume the run."
        ) from error


def read_frames(path: Path, start: int, end: float, on_damage: Callable[[int], None]) -> Iterator[pa.Table]:
    """Yield the tables between two byte offsets. `on_damage` gets the offset of each frame that is skipped."""
    with path.open("rb") as file:
        place = start
        end = min(end, os.fstat(file.fileno()).st_size)
        while place < end:
            file.seek(place)
            mark, length, checksum = HEADER.unpack(file.read(HEADER.size).ljust(HEADER.size, b"\0"))
            content = file.read(length) if mark == MARK and place + HEADER.size + length <= end else b""
            if content and zlib.crc32(content) == checksum:
                place += HEADER.size + length
                yield pa.ipc.open_stream(content).read_all()
            else:
                on_damage(place)
                place = _next_mark(file, place + 1)


def _next_mark(file: BinaryIO, place: int) -> int:
    """Return where the next frame may begin, or the end of the file."""
    while True:
        file.seek(place)
        part = file.read(SEARCH_BYTES)
        if (found := part.find(MARK)) >= 0:
            return place + found
        if len(part) < SEARCH_BYTES:
            return place + len(part)
        place += SEARCH_BYTES - len(MARK)
