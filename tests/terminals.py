"""A command in a real pseudo-terminal, and the screen that a user would see there."""

import termios
import time

import pexpect
import pyte

from tests.commands import CHIRPRIG, environment

SECOND_SCREEN_ON, SECOND_SCREEN_OFF = b"\x1b[?1049h", b"\x1b[?1049l"


class DimmingScreen(pyte.Screen):
    """pyte does not know faint text. This keeps it as italics, which the dashboard never uses."""

    def select_graphic_rendition(self, *codes, **options):
        codes, at = list(codes), 0
        while at < len(codes):
            if codes[at] == 2:
                codes[at] = 3
            at += 3 if codes[at] in (38, 48) else 1
        super().select_graphic_rendition(*codes, **options)


class PseudoTerminal:
    def __init__(self, *arguments, size=(80, 24), env=None, program=CHIRPRIG):
        self.screen = DimmingScreen(*size)
        self.output = b""
        self._stream = pyte.ByteStream(self.screen)
        usual = {"TERM": "xterm-256color", "COLORTERM": "", "PYTHONIOENCODING": "utf-8"}
        self.child = pexpect.spawn(
            program,
            list(map(str, arguments)),
            env=environment(**usual | (env or {})),
            dimensions=size[::-1],
        )
        self.child.delaybeforesend = None
        self._first_modes = self.modes()

    @property
    def text(self):
        return "\n".join(self.screen.display)

    def modes(self):
        return termios.tcgetattr(self.child.child_fd)

    def press(self, keys):
        self.child.send(keys)

    def resize(self, width, height):
        self.screen.resize(height, width)
        self.child.setwinsize(height, width)

    def read(self, wait_s=0.1):
        """Take output until it pauses, as between two frames. False once the command has ended."""
        deadline = time.monotonic() + 1
        try:
            while time.monotonic() < deadline:
                data = self.child.read_nonblocking(1 << 16, wait_s)
                self.output += data
                self._stream.feed(data)
                wait_s = 0.02
        except pexpect.TIMEOUT:
            pass
        except pexpect.EOF:
            return False
        return True

    def wait_until(self, condition, timeout_s=60):
        """The first true value of `condition(text)`."""
        deadline, running = time.monotonic() + timeout_s, True
        while not (value := condition(self.text)):
            assert running, f"the command ended with this screen:\n{self.text}"
            assert time.monotonic() < deadline, f"waited in vain at this screen:\n{self.text}"
            running = self.read()
        return value

    def wait_for(self, *words):
        self.wait_until(lambda text: all(word in text for word in words))

    def finish(self, timeout_s=60):
        """The exit code, and what was printed after the dashboard. The terminal must be whole."""
        deadline = time.monotonic() + timeout_s
        while self.read():
            assert time.monotonic() < deadline, f"still running at this screen:\n{self.text}"
        assert self.modes() == self._first_modes
        assert self.output.count(SECOND_SCREEN_ON) == self.output.count(SECOND_SCREEN_OFF)
        assert not self.screen.cursor.hidden
        assert pyte.modes.DECAWM in self.screen.mode
        self.child.wait()
        return self.child.exitstatus, self.output.rpartition(SECOND_SCREEN_OFF)[2].decode()

    def close(self):
        self.child.close(force=True)
