"""The time that `predict` and `first_cumulant` take, and the bias of `predict`.

Run it from the repository's root: python -m benchmarks.ewdls
"""

import time
import warnings

import numpy as np

from bd.ewdls import Optics, first_cumulant, predict
from tests.bd.ewdls import oracles
from tests.bd.ewdls.oracles import REPULSION, SPHERE, run_file

ROD = {"shape": "spheroid", "length": 1e-6, "diameter": 1e-7}
USUAL, BARE = Optics(1e7, 5e6, 1e7), Optics(0, 0, 1e7)
CROSSED = Optics(1e7, 5e6, 1e7, polarisation="VH", polarisability_ratio=2)
STIFF = {"repulsion": {"strength_kT": 20, "screening_length": 3e-9}}
CASES = {
    "sphere 300 nm": (run_file(SPHERE), USUAL),
    "sphere 300 nm, resolved": (run_file(SPHERE, "resolved"), USUAL),
    "sphere 20 nm": (run_file({"shape": "sphere", "diameter": 2e-8}), USUAL),
    "rod 1 µm": (run_file(ROD), USUAL),
    "rod 1 µm, repulsion, VH": (run_file(ROD, forces=REPULSION), CROSSED),
    "rod 1 µm, repulsion, q = 0": (run_file(ROD, forces=REPULSION), BARE),
    "spherocylinder 1 µm": (run_file(ROD | {"shape": "spherocylinder"}), USUAL),
    "rod 10 µm": (run_file(ROD | {"length": 1e-5}), USUAL),
    "rod 1 µm, resolved": (run_file(ROD, "resolved"), USUAL),
    "rod 1 µm, screening 3 nm": (run_file(ROD, forces=STIFF), USUAL),
}


def timed(function, *arguments):
    wall, cpu = time.perf_counter(), time.process_time()
    function(*arguments)
    return f"{time.perf_counter() - wall:6.2f} s ({time.process_time() - cpu:5.2f} s of CPU)"


def bias(spec, optics, exact, runs=12):
    """Of the default settings: the mean of many runs against the exact curve."""
    result = predict(spec, [optics] * runs, seed=1)
    off = (result.g1.mean("setting") - exact(result.lag.values)).values
    error = np.sqrt((result.g1_error**2).sum("setting")).values / runs
    worst = np.argmax(np.abs(off))
    return f"largest deviation {off[worst]:+.4f} ± {error[worst]:.4f}"


def main():
    warnings.simplefilter("ignore")
    for name, (spec, optics) in CASES.items():
        first_cumulant(spec, optics)  # the solver's results are cached from here on
        times = (timed(function, spec, optics) for function in (first_cumulant, predict))
        print("{:28} first_cumulant {}  predict {}".format(name, *times), flush=True)
    for name, optics in ("q∥ = κ", USUAL), ("q = 0", BARE):
        for hydrodynamics, forces in ("analytic", REPULSION), ("resolved", None):
            energy = oracles.repulsion_energy if forces else np.zeros_like
            exact = oracles.from_spectrum(*oracles.sphere_spectrum(optics, energy, hydrodynamics))
            spec = run_file(SPHERE, hydrodynamics, forces)
            print(f"sphere, {hydrodynamics}, {name}: {bias(spec, optics, exact)}", flush=True)


if __name__ == "__main__":
    main()
