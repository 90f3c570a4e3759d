"""amqtt on a given socket, with one password, bounded memory and an orderly end."""

import asyncio
import hmac
import logging
import os
import socket
import threading
import time
from contextlib import suppress
from dataclasses import dataclass

from amqtt.adapters import StreamReaderAdapter, StreamWriterAdapter
from amqtt.broker import Broker
from amqtt.plugins.base import BaseAuthPlugin
from amqtt.session import Session

_MOST_UNREAD_BYTES = 64 * 2**20
_FROZEN_AFTER_S = 2.0


class PasswordCheck(BaseAuthPlugin):
    """Without a password, lets everyone in. amqtt's anonymous plugin loses queued messages."""

    @dataclass
    class Config:
        user: str = ""
        password: str = ""

    async def authenticate(self, *, session: Session) -> bool:
        user, password = self._get_config_option("user"), self._get_config_option("password")
        if not password:
            return True
        matches = hmac.compare_digest((session.password or "").encode(), password.encode())
        return matches and session.username == user


class _Reader(StreamReaderAdapter):
    """Counts what a client sends, as a sign that it is alive."""

    reads = 0

    async def read(self, n: int = -1) -> bytes:
        self.reads += 1
        return await super().read(n)


class _Writer(StreamWriterAdapter):
    """Buffers bytes for a slow client and drops one that is too far behind.

    Left to itself, amqtt keeps a task for every message that such a client has yet to read.
    """

    def __init__(self, writer: asyncio.StreamWriter) -> None:
        super().__init__(writer)
        self.transport = writer.transport

    def write(self, data: bytes) -> None:
        if self.transport.get_write_buffer_size() > _MOST_UNREAD_BYTES:
            self.transport.abort()
        elif not self.transport.is_closing():
            super().write(data)

    async def drain(self) -> None:
        pass

    def hang_up(self) -> None:
        """End the stream after what is buffered, but go on taking acknowledgements."""
        self.is_closed = True
        with suppress(OSError):
            self.transport.write_eof()


def serve(
    listener: socket.socket, user: str | None, password: str | None, finish: threading.Event
) -> None:
    logging.disable()
    asyncio.run(_serve(listener, user or "", password or "", finish))


async def _serve(
    listener: socket.socket, user: str, password: str, finish: threading.Event
) -> None:
    broker = Broker(
        {
            "listeners": {"default": {"type": "external"}},
            "plugins": {f"{__name__}.PasswordCheck": {"user": user, "password": password}},
        }
    )
    await broker.start()
    clients: dict[_Reader, _Writer] = {}

    async def welcome(incoming: asyncio.StreamReader, outgoing: asyncio.StreamWriter) -> None:
        outgoing.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        reader = _Reader(incoming)
        clients[reader] = _Writer(outgoing)
        try:
            await broker.external_connected(reader, clients[reader], "default")
        finally:
            del clients[reader]
            outgoing.close()

    server = await asyncio.start_server(welcome, sock=listener)
    await asyncio.to_thread(finish.wait)
    server.close()
    await _see_off(clients)
    # Returning would wait for amqtt's tasks, which can hang.
    os._exit(0)


async def _see_off(clients: dict[_Reader, _Writer]) -> None:
    """Wait while any consumer is still reading the run's last events."""
    await asyncio.sleep(0.02)
    for writer in clients.values():
        writer.hang_up()
    activity, active_s = None, time.monotonic()
    while clients and time.monotonic() - active_s < _FROZEN_AFTER_S:
        now = [(r.reads, w.transport.get_write_buffer_size()) for r, w in clients.items()]
        if now != activity:
            activity, active_s = now, time.monotonic()
        await asyncio.sleep(0.02)
