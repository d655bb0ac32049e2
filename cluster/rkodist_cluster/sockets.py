"""Direct sockets between a pool and its actors. A Ray call costs the driver several times as much CPU.

The pool listens on its Ray node's address. An actor gets a one-time token through Ray, and sends it first:
nothing is unpickled without one. An actor that cannot connect, as behind a firewall, is served by Ray calls.
"""

import pickle
import secrets
import selectors
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

TOKEN_BYTES, LENGTH_BYTES = 32, 8
# A request of this size fits in the socket's buffer, so that a lost host cannot block the sender.
LARGEST_REQUEST = 1 << 16
RECEIVE_BYTES = 1 << 16
CONNECT_SECONDS = 10.0


class Invitation(NamedTuple):
    address: str
    port: int
    token: bytes


def serve(invitation: Invitation, answer: Callable[..., object]) -> None:
    """In an actor: connect, and answer requests until the pool hangs up."""
    with suppress(OSError), socket.create_connection(invitation[:2], CONNECT_SECONDS) as connection:
        connection.settimeout(None)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connection.sendall(invitation.token)
        with connection.makefile("rb") as requests:
            while length := int.from_bytes(requests.read(LENGTH_BYTES), "big"):
                connection.sendall(_frame(answer(*pickle.loads(requests.read(length)))))


class Line:
    """The pool's end of one actor's socket. `post` gets each answer, and a `ConnectionError` at the end."""

    def __init__(self, invitation: Invitation, post: Callable[[Any], None]) -> None:
        self.invitation, self.post = invitation, post
        self.connection: socket.socket | None = None

    def send(self, request: object) -> bool:
        """Return False if the request has to go another way."""
        if self.connection is None or len(frame := _frame(request)) > LARGEST_REQUEST:
            return False
        try:
            self.connection.sendall(frame)
        except OSError as error:
            self.post(ConnectionError(str(error)))
        return True

    def close(self) -> None:
        if self.connection:
            with suppress(OSError):
                self.connection.shutdown(socket.SHUT_RDWR)


class _Peer:
    def __init__(self) -> None:
        self.received = bytearray()
        self.line: Line | None = None  # None until its token has come
        self.deadline = time.monotonic() + CONNECT_SECONDS


class Listener:
    """One thread accepts and reads all the sockets of a pool."""

    def __init__(self, address: str) -> None:
        family = socket.AF_INET6 if ":" in address else socket.AF_INET
        self._server = socket.create_server((address, 0), family=family, backlog=socket.SOMAXCONN)
        self._server.setblocking(False)
        self._address, self._port = self._server.getsockname()[:2]
        self._invited: dict[bytes, Line] = {}
        self._strangers: dict[socket.socket, _Peer] = {}
        self._stop_signal, self._stop_sender = socket.socketpair()
        self._selector = selectors.DefaultSelector()
        self._selector.register(self._server, selectors.EVENT_READ)
        self._selector.register(self._stop_signal, selectors.EVENT_READ)
        self._thread = threading.Thread(target=self._run, name="rkodist-sockets", daemon=True)
        self._thread.start()

    def invite(self, post: Callable[[Any], None]) -> Line:
        token = secrets.token_bytes(TOKEN_BYTES)
        self._invited[token] = line = Line(Invitation(self._address, self._port, token), post)
        return line

    def close(self) -> None:
        with self._stop_sender:
            self._stop_sender.send(b"\n")
        self._thread.join()

    def _run(self) -> None:
        while True:
            for key, _ in self._selector.select(CONNECT_SECONDS if self._strangers else None):
                if key.fileobj is self._stop_signal:
                    self._close_all()
                    return
                if key.fileobj is self._server:
                    self._accept()
                elif isinstance(key.fileobj, socket.socket) and not self._read(key.fileobj, key.data):
                    self._drop(key.fileobj, key.data)
            for connection, peer in list(self._strangers.items()):
                if time.monotonic() > peer.deadline:
                    self._drop(connection, peer)

    def _accept(self) -> None:
        try:
            connection, _ = self._server.accept()
        except (BlockingIOError, ConnectionError):
            return
        except OSError:  # out of file descriptors: further actors are served by Ray calls
            self._selector.unregister(self._server)
            self._server.close()
            return
        connection.settimeout(CONNECT_SECONDS)
        with suppress(OSError):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 2 * LARGEST_REQUEST)
        self._strangers[connection] = peer = _Peer()
        self._selector.register(connection, selectors.EVENT_READ, peer)

    def _read(self, connection: socket.socket, peer: _Peer) -> bool:
        """Return whether the socket stays open."""
        try:
            content = connection.recv(RECEIVE_BYTES)
        except OSError:
            return False
        received = peer.received
        received += content
        if peer.line is None:
            if len(received) >= TOKEN_BYTES:
                peer.line = self._invited.pop(bytes(received), None)
                if peer.line is None:
                    return False
                del self._strangers[connection]
                received.clear()
                peer.line.connection = connection
        elif len(received) == LENGTH_BYTES + int.from_bytes(received[:LENGTH_BYTES], "big"):
            # An actor has one request at a time, so no second answer follows in the buffer.
            answer = pickle.loads(received[LENGTH_BYTES:])
            received.clear()
            peer.line.post(answer)
        return bool(content)

    def _drop(self, connection: socket.socket, peer: _Peer) -> None:
        self._selector.unregister(connection)
        self._strangers.pop(connection, None)
        connection.close()
        if peer.line:
            peer.line.post(ConnectionError("Its connection closed."))

    def _close_all(self) -> None:
        for key in list(self._selector.get_map().values()):
            assert isinstance(key.fileobj, socket.socket)
            key.fileobj.close()
        self._selector.close()


def _frame(message: object) -> bytes:
    content = pickle.dumps(message)
    return len(content).to_bytes(LENGTH_BYTES, "big") + content
