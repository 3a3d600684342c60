"""What the driver and the store cost, and how they scale.

    python benchmarks/store.py [overhead] [writing] [startup] [scale] [--folder FOLDER]

Figures are by wall time and, in brackets, by processor time, which other load disturbs less.
`scale` writes 3 GB at a time, to a temporary folder unless told another.
"""

import argparse
import multiprocessing
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

import bd
from bd.driver.progress import Progress
from bd.driver.stored import run_to_store
from bd.physics.system import System
from bd.store.folder import open_folder

ROD = """
[particle]
shape = "spheroid"
length = "1 um"
diameter = "100 nm"
[fluid]
viscosity = "0.89 mPa s"
temperature = "298.15 K"
[forces.gravity]
weight = "16 fN"
[run]
particles = 10
time_step = "1 us"
steps = 1000
seed = 1
"""


def rod(folder: Path, **run: Any) -> Any:
    return bd.load_spec(folder / "rod.toml").replace({f"run.{k}": v for k, v in run.items()})


def clocks() -> np.ndarray:
    """The wall time, and the processor time of this process and its children, in s."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    processor = time.process_time() + children.ru_utime + children.ru_stime
    return np.array([time.perf_counter(), processor])


def both(pair: np.ndarray) -> str:
    return f"{pair[0]:.3g} ({pair[1]:.3g})"


def interleaved(jobs: dict[str, Callable[[], Any]], repeats: int = 5) -> dict[str, np.ndarray]:
    """The least wall time and the least processor time of each job, in s."""
    times: dict[str, list[np.ndarray]] = {name: [] for name in jobs}
    for _ in range(repeats):
        for name, job in jobs.items():
            began = clocks()
            job()
            times[name].append(clocks() - began)
    return {name: np.min(pairs, axis=0) for name, pairs in times.items()}


def compare(folder: Path, particles: int, steps: int, threads: int) -> None:
    spec = rod(folder, particles=particles, steps=steps, save_every=100)
    system, save_at = System(spec), np.arange(100, steps + 1, 100)
    start, one_step = (
        system.start(0, particles),
        spec.replace({"run.steps": 1, "run.save_every": 1}),
    )
    names = (folder / f"{particles}-{threads}-{count}.zarr" for count in range(99))
    times = interleaved(
        {
            "kernel": lambda: system.advance(*start, save_at, threads=threads),
            "set-up": lambda: bd.simulate(one_step, threads=threads),
            "memory": lambda: bd.simulate(spec, threads=threads),
            "store": lambda: bd.simulate(spec, next(names), threads),
        }
    )
    step = 1e9 * times["kernel"] / (particles * steps)
    memory = (times["memory"] - times["set-up"]) / times["kernel"]
    print(
        f"{particles} particles, {steps:.0e} steps, {threads} threads: kernel {both(step)} ns a "
        f"step; set-up {both(times['set-up'])} s; the rest in memory / kernel {both(memory)}; "
        f"store / memory {both(times['store'] / times['memory'])}"
    )


def writing_share(folder: Path, particles: int, steps: int) -> None:
    """The writing threads' processor time over the computing thread's, which noise hits alike."""
    spec = rod(folder, particles=particles, steps=steps, save_every=100)
    shares = []
    for _ in range(3):
        total, computing = time.process_time(), time.thread_time()
        bd.simulate(spec, folder / "share.zarr", threads=1, overwrite=True)
        shares.append((time.process_time() - total) / (time.thread_time() - computing) - 1)
    print(f"{particles} particles: writing / computing {np.median(shares):.3f}")


def overhead(folder: Path) -> None:
    print("Every 100th step saved:")
    for case in ((1000, 10**5, 1), (1000, 10**5, 2), (10**4, 10**4, 1), (1, 10**7, 1)):
        compare(folder, *case)


def writing(folder: Path) -> None:
    for case in ((1000, 10**5), (10**4, 10**4), (1, 10**7)):
        writing_share(folder, *case)


def startup(folder: Path) -> None:
    command = [sys.executable, "-m", "bd", "run", "rod.toml", "--overwrite"]
    job = {"run": lambda: subprocess.run(command, cwd=folder, check=True, capture_output=True)}
    print(f"bd run of 10 particles and 1,000 steps: {both(interleaved(job)['run'])} s")


class Clock(Progress):
    """Notes when each amount of work was reached."""

    def begin(self, done: int, total: int) -> None:
        self.work, self.times = [done], [clocks()]

    def add(self, steps: int) -> None:
        self.work.append(self.work[-1] + steps)
        self.times.append(clocks())


def large_run(folder: Path, particles: int, frames: int) -> str:
    spec = rod(folder, particles=particles, steps=frames - 1, save_every=1)
    spec = spec.replace({"start": {"height": "1 um", "orientation": [1, 0, 0]}})
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        store = open_folder(Path(scratch) / "large.zarr")
        run = run_to_store(spec, store, None, None, clock := Clock(), resume=False)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        peak *= 1 if sys.platform == "darwin" else 1024
        reads = interleaved(
            {
                "frame": lambda: run.position[frames // 2],
                "block": lambda: run.position[:, : min(run.chunks[1], 8_000_000 // frames)],
            },
            repeats=1,
        )
    marks = np.linspace(0, clock.work[-1], 5)
    quarters = np.diff([np.interp(marks, clock.work, times) for times in np.transpose(clock.times)])
    return (
        f"{particles} particles × {frames} frames, chunks {run.chunks}: peak memory "
        f"{peak / 1e6:.0f} MB; quarters took {', '.join(map(both, quarters.T))} s; a frame reads "
        f"in {both(reads['frame'])} s, a block of particles in {both(reads['block'])} s"
    )


def scale(folder: Path) -> None:
    print("Every step saved:")
    for size in ((10**6, 64), (64, 10**6)):
        # A fresh process for each, so that the peak memory is its own.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            print(process.submit(large_run, folder, *size).result())


def main() -> None:
    parts = {part.__name__: part for part in (overhead, writing, startup, scale)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; default: all")
    parser.add_argument("--folder", help="where to write, to try another disk")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=options.folder) as folder:
        (Path(folder) / "rod.toml").write_text(ROD)
        for name in options.parts or parts:
            parts[name](Path(folder))


if __name__ == "__main__":
    main()
