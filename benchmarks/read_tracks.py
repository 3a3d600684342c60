"""Time and peak memory of reading a million rows of short tracks, and of their MSD.

Each case runs in a process of its own, so that its memory is its own.
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROWS, INTERVAL, DIFFUSION = 1_000_000, 0.01, 1e-13


def write_tables(folder: Path) -> None:
    import numpy as np
    import pandas as pd

    random = np.random.default_rng(0)
    lengths = np.concatenate([[20_000], 2 + random.geometric(1 / 20, ROWS // 15)])
    particle = np.repeat(np.arange(len(lengths)), lengths)[:ROWS]
    age = np.arange(ROWS) - np.searchsorted(particle, particle)
    frame = age + random.integers(0, 20_000, len(lengths))[particle]
    xy = np.cumsum(random.normal(0, (2 * DIFFUSION * INTERVAL) ** 0.5 / 1e-7, (ROWS, 2)), axis=0)
    extras = {name: random.random(ROWS) for name in ("mass", "size", "ecc", "signal", "ep")}
    table = pd.DataFrame({"y": xy[:, 1], "x": xy[:, 0], **extras})
    table = table.assign(frame=frame, particle=particle).sort_values("frame")
    table.to_csv(folder / "trackpy.csv", index=False)
    table = table.assign(t=table.frame * INTERVAL)[["particle", "t", "x", "y"]].round(4)
    table.sample(frac=1, random_state=0).to_csv(
        folder / "shuffled_utf16.csv", index=False, sep=";", decimal=",", encoding="utf-16"
    )


def measure(path: Path) -> None:
    import bd

    start = time.process_time()
    tracks = bd.read_tracks(path, pixel_size="100 nm", frame_rate=1 / INTERVAL)
    read = time.process_time()
    result = bd.analysis.msd(tracks)
    done = time.process_time()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    print(
        f"{path.name}, {path.stat().st_size / 1e6:.0f} MB, {tracks.particles} tracks: read in "
        f"{read - start:.1f} s, MSD in {done - read:.1f} s of CPU; peak {peak:.0f} MB; "
        f"D / true = {float(result.parallel[1]) / (4 * INTERVAL * DIFFUSION):.4f}"
    )


if __name__ == "__main__":
    if len(sys.argv) > 1:
        target = Path(sys.argv[1])
        write_tables(target) if target.is_dir() else measure(target)
    else:
        with tempfile.TemporaryDirectory() as name:
            subprocess.run([sys.executable, __file__, name], check=True)
            for table_path in sorted(Path(name).iterdir()):
                subprocess.run([sys.executable, __file__, str(table_path)], check=True)
