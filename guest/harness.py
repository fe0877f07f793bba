"""For tests inside the guest: the packaged server, and a model of what it should hold."""
import glob
import os
import random
import shutil
import socket
import subprocess
import time
from pathlib import Path

HOME = Path("/tmp/slabwise")
NOBODY = 65534
KEYS = 8000
MAX_VALUE_BYTES = 256 << 10

rng = random.Random(1)
noise = rng.randbytes(2 * MAX_VALUE_BYTES)


class Server:
    """A slabwise process and one connection to it."""

    def __init__(self, drive, *options, java_options="", **process_options):
        self.process = subprocess.Popen(
            [HOME / "bin/slabwise", "serve", "--device", drive, "--state-dir", HOME / "state",
             "--memory", "32M", "--threads", "2", *options],
            user=NOBODY, group=NOBODY, cwd=HOME, **process_options,
            # On an emulated processor, the optimising compiler costs more time than it saves.
            env={**os.environ, "SLABWISE_JAVA_OPTS": f"-XX:TieredStopAtLevel=1 {java_options}"})
        while True:
            assert self.process.poll() is None, "the server did not start"
            try:
                self.socket = socket.create_connection(("127.0.0.1", 11211), timeout=120)
                break
            except ConnectionRefusedError:
                time.sleep(1)
        self.replies = self.socket.makefile("rb")

    def stop(self):
        self.process.terminate()
        assert self.process.wait() in (0, 143)

    def ask(self, request):
        self.socket.sendall(request + b"\r\n")
        return self.replies.readline().split()

    def get(self, key):
        header = self.ask(b"get " + key)
        if header == [b"END"]:
            return None
        assert header[:2] == [b"VALUE", key], header
        value = self.replies.read(int(header[3]))
        assert self.replies.read(7) == b"\r\nEND\r\n"
        return value

    def stats(self):
        stats, line = {}, self.ask(b"stats")
        while line != [b"END"]:
            stats[line[1].decode()] = int(line[2]) if line[2].isdigit() else line[2]
            line = self.replies.readline().split()
        return stats

    def require_no_faults(self):
        stats = self.stats()
        for name in "device_errors", "checksum_errors", "bad_slabs":
            assert stats[name] == 0, f"{name} is {stats[name]}"


class Model:
    """The last acknowledged value of every key, as its place in the noise, or None if deleted."""

    def __init__(self, drive_bytes):
        self.drive_bytes = drive_bytes
        self.latest = {}

    def change_any(self, server):
        """Sets or deletes a random key, and returns the bytes stored."""
        key = b"key%d" % rng.randrange(KEYS)
        if rng.random() < 0.05:
            assert server.ask(b"delete " + key) in ([b"DELETED"], [b"NOT_FOUND"])
            self.latest[key] = None
            return 0
        start = rng.randrange(MAX_VALUE_BYTES)
        size = 16 + int((MAX_VALUE_BYTES - 16) * rng.random() ** 3)
        reply = server.ask(b"set %b 0 0 %d\r\n%b" % (key, size, noise[start:start + size]))
        assert reply == [b"STORED"], reply
        self.latest[key] = slice(start, start + size)
        return size

    def write(self, server, drive_fillings):
        before = server.stats()["flash_bytes_written"]
        stored = 0
        while stored < (drive_fillings + 0.1) * self.drive_bytes:
            stored += self.change_any(server)
        fillings = (server.stats()["flash_bytes_written"] - before) / self.drive_bytes
        print(f"the server wrote {fillings:.1f} times the drive's size", flush=True)
        assert fillings >= drive_fillings

    def kill_while_writing(self, server):
        # These are acknowledged from memory, while the versions that they replace are on the drive.
        for _ in range(50):
            self.change_any(server)
        server.process.kill()
        server.process.wait()

    def check(self, server, when):
        """Reads every key, and returns the number of hits."""
        hits = hit_bytes = 0
        for key, place in self.latest.items():
            value = server.get(key)
            if value is not None:
                assert place is not None, f"{key} is back from its delete {when}"
                assert value == noise[place], f"{key} has a wrong value {when}"
                hits += 1
                hit_bytes += len(value)
        print(f"{when}: {hits} hits of {len(self.latest)} keys, {hit_bytes >> 20} MiB", flush=True)
        # Far more than the server's memory, so these came from the drive.
        assert hit_bytes > self.drive_bytes / 3
        server.require_no_faults()
        return hits


def install():
    archive = max(glob.glob("cli/target/slabwise-*.tar.gz"), key=os.path.getmtime)
    HOME.mkdir()
    subprocess.run(["tar", "xzf", archive, "-C", HOME, "--strip-components=1"], check=True)
    shutil.chown(HOME, NOBODY)


def claim(name, role):
    """Gives one of the guest's drives to the server's user, and returns its path."""
    serial = Path(f"/sys/block/{name}/device/serial").read_text().strip()
    assert serial == f"slabwise-{role}", "this test erases a drive, and runs only under guest/boot"
    shutil.chown(f"/dev/{name}", NOBODY)
    return f"/dev/{name}"
