"""Runs the real `batt-tui` in a pty, and keeps what a terminal would show of it."""

import fcntl
import os
import select
import struct
import subprocess
import termios
import time
from collections.abc import Callable
from pathlib import Path

import pyte

BUILD = Path(__file__).resolve().parents[1] / "target" / "debug"
# Past this, something has hung. It is no measure of speed.
PATIENCE = 60


class Dashboard:
    def __init__(
        self,
        folder: Path,
        *arguments: str | Path,
        size: tuple[int, int] = (80, 24),
        env: dict[str, str] | None = None,
        build: Path = BUILD,
        program: str = "batt-tui",
    ) -> None:
        self.screen = pyte.Screen(*size)
        self.stream = pyte.ByteStream(self.screen)
        self.output = bytearray()
        self.near, self.far = os.openpty()
        fcntl.ioctl(self.far, termios.TIOCSWINSZ, struct.pack("HHHH", size[1], size[0], 0, 0))
        self.settings = termios.tcgetattr(self.far)
        self.process = subprocess.Popen(
            [build / program, *arguments],
            cwd=folder,
            env={"TERM": "xterm-256color", "TMPDIR": str(folder)} | (env or {}),
            stdin=self.far,
            stdout=self.far,
            stderr=self.far,
            start_new_session=True,
            preexec_fn=lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0),
        )

    def __enter__(self) -> "Dashboard":
        return self

    def __exit__(self, *_: object) -> None:
        self.process.kill()
        self.process.wait()
        self.hang_up()
        os.close(self.far)

    def hang_up(self) -> None:
        if self.near >= 0:
            os.close(self.near)
            self.near = -1

    def text(self) -> str:
        return "\n".join(self.screen.display)

    def read(self, seconds: float) -> None:
        """Takes output until there has been none for this long."""
        while select.select([self.near], [], [], seconds)[0]:
            data = os.read(self.near, 1 << 16)
            self.output += data
            self.stream.feed(data)

    def until(self, condition: Callable[[], object], what: str) -> None:
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline, f"gave up waiting for {what}:\n{self.text()}"
            self.read(0.005)

    def see(self, *texts: str) -> None:
        self.until(lambda: all(text in self.text() for text in texts), repr(texts))

    def press(self, keys: str) -> None:
        os.write(self.near, keys.encode())

    def wait(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            self.read(0.05)

    def finish(self) -> int:
        self.until(lambda: self.process.poll() is not None, "the exit")
        self.read(0.05)
        return self.process.returncode

    def is_restored(self) -> bool:
        left = self.output.rfind(b"\x1b[?1049l") > self.output.rfind(b"\x1b[?1049h")
        shown = not self.screen.cursor.hidden
        return left and shown and termios.tcgetattr(self.far) == self.settings
