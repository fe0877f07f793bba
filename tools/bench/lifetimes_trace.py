#!/usr/bin/env python3
"""Writes a seeded trace in the manner of Twitter's (Yang et al., OSDI '20), for `lab replay`.

Usage: lifetimes_trace.py [SEED] > trace.csv

Four kinds of key share the cache, each with its own lifetime, sizes and share of sets. Popularity
is skewed, and drifts. The trace has a million requests, and covers an hour.
"""

import math
import random
import sys
from typing import NamedTuple

REQUESTS = 1_000_000
SECONDS = 3600
DELETE_SHARE = 0.02


class Kind(NamedTuple):
    """Keys that one application uses alike."""

    name: str
    keys: int
    median_bytes: int
    life_seconds: int
    set_share: float


KINDS = (
    Kind("page", 200_000, 6000, 60, 0.1),
    Kind("timeline", 200_000, 4000, 600, 0.3),
    Kind("session", 300_000, 1000, 3600, 0.3),
    Kind("object", 600_000, 4000, 14 * 86_400, 0.1),
)


def main() -> None:
    """Writes the trace to standard output."""
    chance = random.Random(int(sys.argv[1]) if len(sys.argv) > 1 else 1)
    sizes: dict[str, int] = {}
    print("time,key,size,op,ttl")
    for request in range(REQUESTS):
        kind = chance.choice(KINDS)
        rank = int(10 * (kind.keys / 10) ** chance.random())
        # Each rank passes to a new key once in the trace, at a time of its own.
        turn = int(request / REQUESTS + rank * 0.618 % 1)
        key = f"{kind.name}:{rank}:{turn}"
        if key not in sizes:
            sizes[key] = min(500_000, math.ceil(kind.median_bytes * chance.lognormvariate(0, 1)))
        draw = chance.random()
        verb = "set" if draw < kind.set_share else "delete" if draw > 1 - DELETE_SHARE else "get"
        print(f"{request * SECONDS / REQUESTS:.4f},{key},{sizes[key]},{verb},{kind.life_seconds}")


if __name__ == "__main__":
    main()
