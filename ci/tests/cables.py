"""Things to put between a run and a served twin, so that its cables can be damaged or changed."""

import contextlib
import json
import os
import re
import select
import socket
import threading
import tomllib
import tty

# After these no request reaches the fixture.
CUT = ["closed port", "cut cable"]


def open_pty(link=None):
    """Our end and the far end, which any user may open."""
    near, far = os.openpty()
    tty.setraw(far)
    os.fchmod(far, 0o666)
    if link:
        link.symlink_to(os.ttyname(far))
    return near, far


class Cable:
    """Stands between the host's serial port and the twin's, to be damaged."""

    def __init__(self, port, rng):
        self.rng = rng
        self.damage = None
        # The twin's time in the last reply to pass.
        self.heard = 0.0
        self.partial = self.identify = b""
        self.twin = os.open(port, os.O_RDWR | os.O_NOCTTY)
        self.host, self.far = open_pty()
        tty.setraw(self.twin)
        self.name = os.ttyname(self.far)
        self.open = True
        self.thread = threading.Thread(target=self._relay)
        self.thread.start()

    def _relay(self):
        ends = [self.twin, self.host]
        while self.open:
            if self.damage == "closed port" and self.host in ends:
                os.close(ends.pop())
            for source in select.select(ends, [], [], 0.02)[0]:
                data = os.read(source, 4096)
                if source == self.twin:
                    self._read_clock(data)
                elif not self.identify and (asked := re.search(rb"[^\n]*identify[^\n]*\n", data)):
                    self.identify = asked[0]
                if self.host in ends:
                    os.write(self.host if source == self.twin else self.twin, self._spoil(data))
        for end in (*ends, self.far):
            os.close(end)

    def _read_clock(self, data):
        """A repeated request feeds the watchdog, but its reply has the time of the first. So the
        twin is then asked who it is, which gives its time and feeds nothing."""
        lines, _, self.partial = (self.partial + data).rpartition(b"\n")
        for stamp in map(float, re.findall(rb"<\d+ ([\d.]+) ", lines)):
            if stamp > self.heard:
                self.heard = stamp
            elif self.damage and b"batt-hil-fixture" not in lines:
                os.write(self.twin, b"\n" + self.identify)

    def _spoil(self, data):
        if self.damage in CUT:
            return b""
        if self.damage is None or self.rng.random() < 0.6:
            return data
        at = self.rng.randrange(len(data))
        if self.damage == "half frames":
            return data[:at]
        return data[:at] + self.rng.randbytes(self.rng.randrange(1, 300)) + data[at:]

    def close(self):
        self.open = False
        self.thread.join()


def connect(address):
    """To an instrument or a bridge, as a rig file gives its address."""
    if address.startswith("unix:"):
        far = socket.socket(socket.AF_UNIX)
        far.connect(address.removeprefix("unix:"))
        return far
    host, port = address.split(":")
    far = socket.create_connection((host, int(port)))
    far.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return far


class Relay:
    """Passes connections on to an instrument or a bridge. They can be dropped, or added to."""

    def __init__(self, address, folder):
        self.target, self.pairs, self.open = address, {}, True
        self.drop, self.injected, self.heard = False, b"", b""
        self.injected_at = 0
        if address.startswith("unix:"):
            path = folder / f"relay{id(self)}"
            path.unlink(missing_ok=True)
            self.listener = socket.create_server(str(path), family=socket.AF_UNIX)
            path.chmod(0o777)
            self.address = f"unix:{path}"
        else:
            self.listener = socket.create_server(("127.0.0.1", 0))
            self.address = f"127.0.0.1:{self.listener.getsockname()[1]}"
        self.thread = threading.Thread(target=self._relay)
        self.thread.start()

    def _relay(self):
        far = None
        while self.open:
            if self.drop:
                self.drop = self._hang_up(*self.pairs)
            if self.injected and far in self.pairs:
                far.sendall(self.injected)
                self.injected, self.injected_at = b"", len(self.heard)
            for source in select.select([*self.pairs, self.listener], [], [], 0.02)[0]:
                if source is self.listener:
                    near, far = source.accept()[0], connect(self.target)
                    if near.family == socket.AF_INET:
                        near.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    self.pairs |= {near: far, far: near}
                elif source in self.pairs and not self._pass_on(source, source is not far):
                    self._hang_up(source, self.pairs[source])
        self._hang_up(*self.pairs, self.listener)

    def _pass_on(self, source, is_from_host):
        with contextlib.suppress(OSError):
            data = source.recv(4096)
            self.heard += data if is_from_host else b""
            self.pairs[source].sendall(data)
            return data

    def _hang_up(self, *ends):
        for end in ends:
            self.pairs.pop(end, None)
            end.close()

    def close(self):
        self.open = False
        self.thread.join()


def put_on_a_pty(address, link):
    """Makes an instrument appear as a device file, until its twin ends."""
    (near, _), far = open_pty(link), connect(address)

    def relay():
        with far, contextlib.suppress(OSError):
            while (source := select.select([near, far], [], [])[0][0]) is near or (
                reply := far.recv(4096)
            ):
                far.sendall(os.read(near, 4096)) if source is near else os.write(near, reply)

    threading.Thread(target=relay, daemon=True).start()


class Bridge:
    """A served twin's I2C bridge, which also tells its time and does an operator's work."""

    def __init__(self, twin):
        self.address = tomllib.loads(twin.rig.read_text())["card"][0]["i2c"]["opd"]
        with connect(self.address) as far:
            self.file = far.makefile("rw")

    def ask(self, request):
        print(json.dumps(request), file=self.file, flush=True)
        return json.loads(self.file.readline()).get("Ok")

    def time(self):
        return int.from_bytes(bytes(self.ask("Time")), "little") / 1e6

    def opd(self, write, read=0):
        return self.ask({"Transfer": {"bus": "opd", "address": 0x18, "write": write, "read": read}})

    def close(self):
        self.file.close()
