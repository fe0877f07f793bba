"""Servers on core 0, and load on core 1."""
import contextlib
import json
import os
import socket
import statistics
import subprocess
import sys
import threading
import time
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).resolve().parent
Row = dict[str, float]


class Shape(NamedTuple):
    """A load of uniformly random keys. `depth` requests are in flight on each connection."""
    keys: int
    value_bytes: int = 1024
    connections: int = 8
    depth: int = 16
    get_percent: int = 100


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Server:
    """A server process. `uncache` is a file that it reads through the page cache, and must not find there."""

    def __init__(self, command: list[str], folder: Path, uncache: Path | None = None, cores: str = "0") -> None:
        self.port, self.folder, self.uncache = free_port(), folder, uncache
        launched = time.monotonic()
        self.process = subprocess.Popen(["taskset", "-c", cores, *command, "-l", "127.0.0.1", "-p", str(self.port)],
                                        stdout=subprocess.DEVNULL)
        for _ in range(6000):
            with contextlib.suppress(OSError):
                self.stats()
                self.start_seconds = time.monotonic() - launched
                return
            if self.process.poll() is not None:
                break
            time.sleep(0.05)
        self.process.kill()
        sys.exit(f"did not start: {' '.join(command)}")

    def __enter__(self) -> "Server":
        return self

    def __exit__(self, *_: object) -> None:
        self.process.kill()
        self.process.wait()

    def stats(self) -> dict[str, str]:
        with socket.create_connection(("127.0.0.1", self.port)) as connection:
            connection.sendall(b"stats\r\nquit\r\n")
            return dict(line.split(maxsplit=2)[1:] for line in connection.makefile() if line.startswith("STAT "))

    def counter(self, file: str, name: str) -> int:
        lines = Path(f"/proc/{self.process.pid}/{file}").read_text().splitlines()
        return next(int(line.split()[1]) for line in lines if line.startswith(name + ":"))

    def peak_rss_mb(self) -> float:
        return self.counter("status", "VmHWM") / 1024

    def fill(self, shape: Shape, pause_micros: int = 0) -> None:
        """Stores each key once, with a pause before every 16."""
        self.load(shape._replace(connections=4, depth=16, get_percent=0), 0, pause_micros)

    def generate(self, shape: Shape, *arguments: float) -> dict:
        """Runs load.c with the arguments that follow the shape's, and returns its report."""
        words = map(str, (self.port, *shape, *arguments))
        return json.loads(subprocess.check_output([self.folder / "load", *words]))

    def load(self, shape: Shape, seconds: float, pause_micros: int = 0) -> Row:
        with self._uncached():
            cpu, load_cpu, read = self._cpu_seconds(), _children_cpu_seconds(), self.counter("io", "read_bytes")
            result = self.generate(shape, seconds, pause_micros)
        operations, gets, hits = result["operations"], result["gets"], result["hits"]
        return {
            "served/s": (operations - result["refused"] - gets + hits) / result["seconds"],
            "hit %": 100 * hits / gets if gets else 100,
            "p50 us": result["p50_us"],
            "p99 us": result["p99_us"],
            "get p99 us": result["get_p99_us"],
            "cpu us/op": 1e6 * (self._cpu_seconds() - cpu) / operations,
            "load's cpu us/op": 1e6 * (_children_cpu_seconds() - load_cpu) / operations,
            "read B/op": (self.counter("io", "read_bytes") - read) / operations,
        }

    def _cpu_seconds(self) -> float:
        fields = Path(f"/proc/{self.process.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    @contextlib.contextmanager
    def _uncached(self):
        finished = threading.Event()

        def drop() -> None:
            if self.uncache:
                with open(self.uncache) as file:
                    os.fdatasync(file)
                    os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)

        def keep_dropping() -> None:
            while not finished.wait(0.25):
                drop()

        drop()
        dropper = threading.Thread(target=keep_dropping, daemon=True)
        dropper.start()
        yield
        finished.set()
        dropper.join()


class Bench:
    """One run's folder, programs and durations."""

    def __init__(self, folder: Path, launcher: str, memcached: str, rounds: int, seconds: float, shrink: int) -> None:
        self.folder, self.launcher, self.memcached = folder, launcher, memcached
        self.rounds, self.seconds, self.shrink = rounds, seconds, shrink
        subprocess.check_call([self.launcher, "--version"], stdout=subprocess.DEVNULL)
        subprocess.check_call(["gcc", "-O2", HERE / "load.c", "-o", folder / "load"])
        os.sched_setaffinity(0, {1})

    def slabwise(self, name: str, size: str = "3G", memory: str = "256M", cores: str = "0",
                 options: str = "--threads 1") -> Server:
        return Server([self.launcher, "serve", "--device", str(self.folder / name), "--size", size,
                       "--memory", memory, *options.split()], self.folder, cores=cores)

    def peer(self, *options: str, uncache: Path | None = None) -> Server:
        return Server([self.memcached, "-u", "root", "-t", "1", *options], self.folder, uncache)

    def extstore(self, name: str) -> Server:
        file = self.folder / name
        return self.peer("-m", "512", "-o", f"ext_path={file}:3G,ext_threads=8", uncache=file)

    def remove(self, *names: str) -> None:
        for name in names:
            for file in self.folder.glob(name + "*"):
                file.unlink()

    def alternate(self, title: str, runs: dict[str, tuple[Server, Shape]]) -> list[Row]:
        """Warms each run up, takes them in turn, and prints and returns their medians."""
        for server, shape in runs.values():
            server.load(shape, self.seconds)
        rounds = [[server.load(shape, self.seconds) for server, shape in runs.values()] for _ in range(self.rounds)]
        medians = [{column: statistics.median(row[column] for row in rows) for column in rows[0]}
                   for rows in zip(*rounds)]
        for name, row in zip(runs, medians):
            print(f"{title:20} {name:9}", *(f"{value:9.1f} {column}" for column, value in row.items()), flush=True)
        return medians


def _children_cpu_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system
