"""Suites that show how cost grows with size. Each prints its figures beside their targets."""
import socket
import statistics
import sys
import tempfile
import time
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Callable

from harness import Bench, Row, Server, Shape, free_port

CAVEAT = "Sparse files and small slabs stand in for large drives in the scale suites."
MIB, GIB, TIB = 1 << 20, 1 << 30, 1 << 40
NO_DEADLINE_SECONDS = 86_400


def at_least(name: str, value: float, target: float) -> Row:
    return _judge(name, value, f"at least {target}", value >= target)


def at_most(name: str, value: float, target: float) -> Row:
    return _judge(name, value, f"at most {target}", value <= target)


def _judge(name: str, value: float, target: str, holds: bool) -> Row:
    print(f"{name:40} {value:10.2f}   {target:14} {'holds' if holds else 'MISSED'}", flush=True)
    return {name: value}


def make_sparse(file: Path, size: int) -> str:
    """Returns the --size. The server reserves space only for what it has to add to a file."""
    with open(file, "wb") as created:
        created.truncate(size)
    return f"{size // MIB}M"


def stat(server: Server, *names: str) -> int:
    stats = server.stats()
    return sum(int(stats[name]) for name in names)


def let_writes_land() -> None:
    time.sleep(2.5)


def set_until_cleaning(server: Server, shape: Shape) -> None:
    while not stat(server, "quick_cleans", "copy_cleans"):
        server.load(shape, 1)


def many_slabs(bench: Bench) -> Row:
    """15 KB sets on a full device of 98,304 slabs of 32 KiB, against one of 4,096"""
    shape, options = Shape(10_000_000, 15_000, depth=4, get_percent=0), "--threads 1 --slab-size 32K -I 16K"
    with (bench.slabwise("cache-many", f"{3072 // bench.shrink}M", options=options) as many,
          bench.slabwise("cache-few", "128M", options=options) as few):
        for server in many, few:
            set_until_cleaning(server, shape)
        rows = bench.alternate("many_slabs", {"many": (many, shape), "few": (few, shape)})
    return at_least("many_slabs_sets", rows[0]["served/s"] / rows[1]["served/s"], 0.8)


def median_micros(*calls: Callable[[], object]) -> list[float]:
    """Takes the calls in turn. The first half of the turns only warms them up."""
    def micros(call: Callable[[], object]) -> float:
        started = time.perf_counter()
        call()
        return 1e6 * (time.perf_counter() - started)

    turns = [[micros(call) for call in calls] for _ in range(400)]
    return [statistics.median(times) for times in zip(*turns[200:])]


def ask_stats(connection: socket.socket) -> None:
    connection.sendall(b"stats\r\n")
    reply = b""
    while not reply.endswith(b"END\r\n"):
        reply += connection.recv(1 << 16) or sys.exit("the server closed the connection")


def sparse_4t(bench: Bench) -> Row:
    """the index, stats and /health with 2 million small items on a sparse 4 TiB, against 1 GiB"""
    size, ports = make_sparse(bench.folder / "cache-large", 4 * TIB // bench.shrink), (free_port(), free_port())
    options = [f"--threads 1 --metrics 127.0.0.1:{port}" for port in ports]
    http = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with (bench.slabwise("cache-large", size, "2G", options=options[0]) as large,
          bench.slabwise("cache-small", "1G", "2G", options=options[1]) as small,
          socket.create_connection(("127.0.0.1", large.port)) as to_large,
          socket.create_connection(("127.0.0.1", small.port)) as to_small):
        for server in large, small:
            server.fill(Shape(2_000_000 // bench.shrink, 32))
        let_writes_land()
        stats = median_micros(lambda: ask_stats(to_large), lambda: ask_stats(to_small))
        health = median_micros(*(lambda port=port: http.open(f"http://127.0.0.1:{port}/health").read()
                                 for port in ports))
        print("stats: {:.0f} us against {:.0f}; /health: {:.0f} us against {:.0f}".format(*stats, *health))
        return (at_most("sparse_4t_index_mib", stat(large, "index_bytes") / MIB, 256)
                | at_most("sparse_4t_stats", stats[0] / stats[1], 2)
                | at_most("sparse_4t_health", health[0] / health[1], 2))


def sparse_32t(bench: Bench) -> Row:
    """peak memory on a sparse 32 TiB: a first start, sets that fill the DRAM tier, and a restart"""
    memory_mb, shape, peaks = 1536, Shape(1_500_000 // bench.shrink), []
    # ext4 refuses a file of 16 TiB or more.
    with tempfile.TemporaryDirectory(dir="/dev/shm") as folder:
        file = Path(folder) / "cache"
        size = make_sparse(file, 32 * TIB // bench.shrink)
        for start in "first start", "restart":
            with bench.slabwise(str(file), size, f"{memory_mb}M", cores="0,1") as server:
                idle_mb = server.peak_rss_mb()
                if start == "first start":
                    server.fill(shape)
                    let_writes_land()
                hits = server.load(shape, bench.seconds)["hit %"]
                peaks.append(server.peak_rss_mb())
                print(f"{start}: {server.start_seconds:.1f} s, a peak of {idle_mb:.0f} MB by then"
                      f" and {peaks[-1]:.0f} MB under load; {hits:.1f}% of keys hit", flush=True)
    return at_most("sparse_32t_peak_rss_mb", max(peaks), memory_mb + 192)


def rewrites(bench: Bench, order: str, set_keys: Callable[[Server, Shape, int], object]) -> Row:
    shape, read = Shape(1_000_000 // bench.shrink, 1000, connections=4, get_percent=0), []
    size = make_sparse(bench.folder / "cache", 32 * GIB // bench.shrink)
    with bench.slabwise("cache", size) as server:
        server.fill(shape)
        set_keys(server, shape, 1)
        let_writes_land()
    for times in 20, 0:
        with bench.slabwise("cache", size) as server:
            read.append(stat(server, "recovery_bytes_read"))
            print(f"keys {order}: the restart read {read[-1] / MIB:.0f} MiB"
                  f" for {stat(server, 'recovered_items')} items", flush=True)
            if times:
                set_keys(server, shape, times)
                let_writes_land()
    return at_most(f"rewrites_{order.replace(' ', '_')}_read", read[1] / read[0], 2)


def rewrites_ordered(bench: Bench) -> Row:
    """what restarts read of a sparse 32 GiB, after 2 and 20 million more sets of a million keys in order"""
    return rewrites(bench, "in order", lambda server, shape, times: [server.fill(shape) for _ in range(times)])


def rewrites_random(bench: Bench) -> Row:
    """the same, with the keys at random once each has been set"""
    return rewrites(bench, "at random",
                    lambda server, shape, times: server.generate(shape, NO_DEADLINE_SECONDS, 0, times * shape.keys))


def restart_cores(bench: Bench) -> Row:
    """a restart with 30 million small items, on two cores against one"""
    with bench.slabwise("cache", memory="1G", cores="0,1") as server:
        server.generate(Shape(30_000_000 // bench.shrink, 32, 4, 128, 0), 0, 0)
        let_writes_land()

    def restart(cores: str, options: str) -> tuple[int, float]:
        with bench.slabwise("cache", memory="1G", cores=cores, options=options) as server:
            millis = stat(server, "recovery_millis")
            print(f"cores {cores:3} {options:11} {stat(server, 'recovered_items')} items in {millis} ms;"
                  f" serving {server.start_seconds:.2f} s after its launch", flush=True)
            return millis, server.start_seconds

    rounds = [(restart("0", ""), restart("0,1", ""), restart("0,1", "--threads 1")) for _ in range(bench.rounds)]
    one, two, one_worker = ([statistics.median(figure) for figure in zip(*runs)] for runs in zip(*rounds))
    return (at_least("restart_two_cores", one[0] / two[0], 1.5)
            | at_least("restart_two_cores_one_worker", one[0] / one_worker[0], 1.5)
            | at_least("restart_two_cores_from_launch", one[1] / two[1], 1.5))


def compaction(bench: Bench) -> Row:
    """sets at a steady rate, in the seconds around the journal's compactions and in the others"""
    shape = Shape(100_000 // bench.shrink, connections=1, get_percent=0)
    with bench.slabwise("cache", f"{max(64, 512 // bench.shrink)}M") as server, ThreadPoolExecutor() as pool:
        set_until_cleaning(server, shape)
        server.load(shape, 2 * bench.seconds)
        samples = [(time.monotonic(), server.stats())]
        running = pool.submit(server.generate, shape, 12 * bench.seconds, 200)
        while not running.done():
            time.sleep(0.1)
            samples.append((time.monotonic(), server.stats()))
    report = running.result()

    def rises(name: str) -> list[float]:
        """The time of each rise of a counter by one. Release 0.1.0 does not count compactions."""
        return [at for (_, before), (at, after) in zip(samples, samples[1:])
                for _ in range(int(after.get(name, 0)) - int(before.get(name, 0)))]

    def is_near_compaction(at: float) -> bool:
        return any(abs(at - other) <= 1 for other in compactions)

    compactions, stalls, longest_ms = rises("journal_compactions"), rises("write_stalls"), {True: [], False: []}
    for tenth, micros in enumerate(report["longest_us"]):
        longest_ms[is_near_compaction(report["started"] + tenth / 10)].append(micros / 1000)
    print(f"{report['operations'] / report['seconds']:.0f} sets/s, and {len(stalls)} write stalls in all")
    for is_near, name in (True, "within a second of a compaction"), (False, "at other times"):
        print(f"{len(longest_ms[is_near]) / 10:5.1f} s {name}: the longest set took"
              f" {max(longest_ms[is_near], default=0):.1f} ms")
    figures = at_least("compactions", len(compactions), 1)
    if all(longest_ms.values()):
        figures |= (at_most("compaction_write_stalls", sum(map(is_near_compaction, stalls)), 0)
                    | at_most("compaction_longest_set", max(longest_ms[True]) / max(longest_ms[False]), 2))
    return figures


SUITES = (many_slabs, sparse_4t, sparse_32t, rewrites_ordered, rewrites_random, restart_cores, compaction)
