"""The ageing sweep's share of a flood of sets, from the JDK's flight recorder."""
import os
import statistics
import subprocess
from pathlib import Path

from harness import Bench, Row, Server, Shape

SWEEP_FRAME = "AgeingSweep.advance("
# Without these, the recorder blames the code around a loop that has been inlined.
JAVA_OPTIONS = "-XX:+UnlockDiagnosticVMOptions -XX:+DebugNonSafepoints"
FLOODS = {"1_kib": Shape(2_000_000, get_percent=0), "100_bytes": Shape(12_000_000, 100, get_percent=0)}


def user_and_system_ticks(server: Server) -> tuple[int, int]:
    fields = Path(f"/proc/{server.process.pid}/stat").read_text().rpartition(")")[2].split()
    return int(fields[11]), int(fields[12])


def record_flood(bench: Bench, server: Server, shape: Shape) -> tuple[float, float]:
    """Returns the sweep's share of the samples of Java code, and of all the server's processor time."""
    recording = bench.folder / "cache.jfr"
    jcmd = ["jcmd", str(server.process.pid)]
    subprocess.check_output([*jcmd, "JFR.start", "name=flood", "jdk.ExecutionSample#period=1ms"])
    before = user_and_system_ticks(server)
    server.load(shape, 5 * bench.seconds)
    user, system = (after - earlier for after, earlier in zip(user_and_system_ticks(server), before))
    subprocess.check_output([*jcmd, "JFR.stop", "name=flood", f"filename={recording}"])
    stacks = subprocess.check_output(["jfr", "print", "--events", "jdk.ExecutionSample", "--stack-depth", "64",
                                      recording], text=True).split("jdk.ExecutionSample")[1:]
    in_sweep = sum(SWEEP_FRAME in stack for stack in stacks)
    print(f"{shape.value_bytes} bytes: {in_sweep} of {len(stacks)} samples are in the sweep", flush=True)
    share = in_sweep / len(stacks)
    return share, share * user / (user + system)


def ageing(bench: Bench) -> Row:
    """the ageing sweep's share of a flood of sets into a full cache; it needs the JDK's jcmd and jfr"""
    command = ["env", f"SLABWISE_JAVA_OPTS={os.environ.get('SLABWISE_JAVA_OPTS', '')} {JAVA_OPTIONS}", bench.launcher,
               "serve", "--device", str(bench.folder / "cache"), "--size", "512M", "--memory", "128M", "--threads", "1"]
    figures = {}
    for name, shape in FLOODS.items():
        with Server(command, bench.folder) as server:
            while not int(server.stats()["evictions"]):
                server.load(shape, 1)
            of_java, of_all = zip(*(record_flood(bench, server, shape) for _ in range(bench.rounds)))
        figures |= {f"ageing_{name}_share_of_java": statistics.median(of_java),
                    f"ageing_{name}_share_of_cpu": statistics.median(of_all)}
        bench.remove("cache")
    return figures
