"""Real brokers on loopback, and an MQTT client that shares no code with the product."""

import getpass
import json
import os
import shutil
import socket
import subprocess
import threading

import pytest
from paho.mqtt.client import CallbackAPIVersion, Client

from tests.commands import wait_for


def mosquitto_program(name):
    """Its path. Without it the test is skipped, except in CI."""
    path = shutil.which(name, path=os.pathsep.join([os.environ["PATH"], "/usr/sbin"]))
    if path is None:
        reason = f"{name} is not installed (Debian: mosquitto and mosquitto-clients)"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    return path


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Mosquitto:
    """Mosquitto with its defaults, apart from the given lines of configuration."""

    def __init__(self, folder, *configuration, users=None):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._program = mosquitto_program("mosquitto")
        self._file = folder / f"mosquitto-{self.port}.conf"
        self._log = self._file.with_suffix(".log")
        # As root it would switch to a user who cannot read the test's folder.
        lines = [f"user {getpass.getuser()}", f"listener {self.port} 127.0.0.1", *configuration]
        if users:
            passwords = self._file.with_suffix(".passwords")
            passwords.write_text("".join(f"{user}:{word}\n" for user, word in users.items()))
            passwords.chmod(0o600)
            subprocess.run([mosquitto_program("mosquitto_passwd"), "-U", passwords], check=True)
            lines.append(f"password_file {passwords}")
        else:
            lines.append("allow_anonymous true")
        logged = ("error", "warning", "notice", "information", "subscribe")
        self._file.write_text("\n".join([*lines, *(f"log_type {kind}" for kind in logged), ""]))
        self.start()

    @property
    def log(self):
        return self._log.read_text()

    def start(self):
        with self._log.open("w") as log:
            self.process = subprocess.Popen([self._program, "-c", self._file], stderr=log)
        wait_for(lambda: " running" in self.log or self.process.poll() is not None)
        assert self.process.poll() is None, self.log

    def kill(self):
        self.process.kill()
        self.process.wait()


class Peer:
    """Somebody else's client. It keeps what it hears in `messages`, as (topic, payload)."""

    def __init__(self, port, *filters, login=None):
        self.messages = []
        ready = threading.Event()
        self.client = Client(CallbackAPIVersion.VERSION2)
        if login:
            self.client.username_pw_set(*login)
        wanted = [(topic, 1) for topic in filters or ["nothing"]]
        self.client.on_connect = lambda client, *_: client.subscribe(wanted)
        self.client.on_subscribe = lambda *_: ready.set()
        self.client.on_message = lambda _c, _d, m: self.messages.append((m.topic, m.payload))
        self.client.connect("127.0.0.1", port)
        self.client.loop_start()
        assert ready.wait(30)

    def publish(self, topic, payload, **options):
        self.client.publish(topic, payload, qos=1, **options).wait_for_publish(30)

    def events(self, kind=None):
        found = [json.loads(p) for topic, p in list(self.messages) if topic.startswith("chirprig/")]
        return [event for event in found if kind in (None, event["type"])]

    def close(self):
        self.client.disconnect()
        self.client.loop_stop()
