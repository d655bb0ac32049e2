"""A worker's latest message, in a file that its supervisor can still read after the worker has died."""

import os
import struct
import zlib

OFFSET = 8  # the file begins with the number of the cancelled call
HEADER = struct.Struct("II")  # the length and the checksum


def write_message(descriptor: int, message: bytes) -> None:
    """Replace the message in the mailbox file."""
    os.pwrite(descriptor, HEADER.pack(len(message), zlib.crc32(message)) + message, OFFSET)


def read_message(descriptor: int) -> bytes:
    """Return the message in the mailbox file, or empty bytes if there is none or it is just being written."""
    length, checksum = HEADER.unpack(os.pread(descriptor, HEADER.size, OFFSET).ljust(HEADER.size, b"\0"))
    message = os.pread(descriptor, length, OFFSET + HEADER.size) if length else b""
    return message if zlib.crc32(message) == checksum else b""
