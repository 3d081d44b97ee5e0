"""Time skboot beside SciPy, arch, rapidstats and foostrap. Needs the `bench` extra, on Linux or macOS.

Every library runs in a process of its own, on the same data and cores, with the same number of resamples.
"skboot" is the whole default call. "exact" is skboot with condense=False; it and the peers give a 95%
percentile interval. Times are the best of up to 30 runs.
"""

import argparse
import importlib.util
import json
import os
import subprocess
import sys
from pathlib import Path

from contenders import ALL, CONTENDERS

N_RESAMPLES = 2000


def measure(library: str, statistic: str, sizes: list[int], cores: int) -> dict[int, dict]:
    threads = ("BENCHMARK_CORES", "NUMBA_NUM_THREADS", "RAYON_NUM_THREADS", "POLARS_MAX_THREADS")
    script = Path(__file__).with_name("contenders.py")
    done = subprocess.run(
        [sys.executable, script, library, statistic, json.dumps(sizes), str(N_RESAMPLES)],
        env=os.environ | dict.fromkeys(threads, str(cores)),
        capture_output=True,
        text=True,
    )
    if done.returncode:
        print(
            f"{library} stopped on {statistic} with code {done.returncode}. {done.stderr[-300:]}",
            file=sys.stderr,
        )
    return {found["n"]: found for found in map(json.loads, done.stdout.splitlines())}


def cell(found: dict | None) -> str:
    if found is None:
        return "-"
    milliseconds = float(f"{1000 * found['seconds']:.2g}")
    return f"{'~' * (found['resamples'] < N_RESAMPLES)}{milliseconds:,.{1 if milliseconds < 10 else 0}f}"


def agrees(ours: dict, theirs: dict) -> bool:
    """Whether the ends are within five Monte Carlo errors, each 0.68 widths / sqrt(B)."""
    (low, high), error = ours["interval"], 0.68 * (1 / ours["resamples"] + 1 / theirs["resamples"]) ** 0.5
    return all(
        abs(own - other) <= 5 * error * (high - low)
        for own, other in zip(ours["interval"], theirs["interval"], strict=True)
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only the mean of 100 rows, beside SciPy")
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--sizes", type=int, nargs="+", default=[100, 1000, 10_000, 100_000, 1_000_000])
    parser.add_argument("--statistics", nargs="+", choices=ALL, default=ALL)
    options = parser.parse_args()
    sizes, statistics = ([100], ["mean"]) if options.quick else (sorted(options.sizes), options.statistics)
    peers = ["scipy"] if options.quick else ["scipy", "arch", "rapidstats", "foostrap"]
    if missing := [peer for peer in peers if not importlib.util.find_spec(peer)]:
        sys.exit(f'Not installed: {", ".join(missing)}. Run: pip install ".[bench]"')
    print(
        f"Milliseconds for {N_RESAMPLES:,} resamples on {options.cores} cores; ~ is scaled up from fewer "
        "resamples."
    )
    print("MB is the growth in peak memory: skboot's, then the fastest peer's.\n")
    header = ["statistic", "rows", "skboot", "route", "exact", *peers, "lead", "MB", "agree"]
    print(f"| {' | '.join(header)} |\n|---|{'--:|' * (len(header) - 1)}")
    for statistic in statistics:
        able = [library for library in ("skboot", "exact", *peers) if statistic in CONTENDERS[library][1]]
        results = {library: measure(library, statistic, sizes, options.cores) for library in able}
        for n, ours in results["skboot"].items():
            theirs = [results.get(peer, {}).get(n) for peer in peers]
            best = min(filter(None, theirs), key=lambda found: found["seconds"])
            lead = float(f"{best['seconds'] / ours['seconds']:.2g}")
            exact = results["exact"][n]
            # On few rows the default interval is rightly not the percentile one.
            own = [exact, ours] if ours["condensed"] else [exact]
            same = (
                "yes" if all(agrees(mine, found) for mine in own for found in filter(None, theirs)) else "NO"
            )
            row = [
                statistic,
                f"{n:,}",
                cell(ours),
                "condensed" if ours["condensed"] else "exact",
                *map(cell, [exact, *theirs]),
                f"{lead:,g}",
                f"{ours['megabytes']:.0f} / {best['megabytes']:.0f}",
                same,
            ]
            print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
