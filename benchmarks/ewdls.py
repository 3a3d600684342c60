"""The time that `predict` takes, and how far its error estimate can be trusted.

Run it from the repository's root:

    python -m benchmarks.ewdls            the times
    python -m benchmarks.ewdls sampler    the sampler's times, and its distance from the solver
    python -m benchmarks.ewdls errors     random samples, against much finer solutions
"""

import sys
import time
import warnings

import numpy as np

from bd.errors import InputError
from bd.ewdls import Optics, first_cumulant, predict
from bd.ewdls.curves.solved import scattering_terms
from bd.physics.smoluchowski import correlate
from bd.physics.system import System
from tests.bd.ewdls.oracles import KT, REPULSION, SPHERE, run_file

ROD = {"shape": "spheroid", "length": 1e-6, "diameter": 1e-7}
USUAL, BARE = Optics(1e7, 5e6, 1e7), Optics(0, 0, 1e7)
CROSSED = Optics(1e7, 5e6, 1e7, polarisation="VH", polarisability_ratio=2)
STIFF = {"repulsion": {"strength_kT": 20, "screening_length": 3e-9}}
FIELD = {"alignment": {"strength_kT": 4, "direction": [1, 0.6, 0.3]}}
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
    "rod 3 µm": (run_file(ROD | {"length": 3e-6}), USUAL),
    "rod 1 µm, oblique field": (run_file(ROD, forces=FIELD), USUAL),
    "rod 1 µm, slit 600 nm": (run_file(ROD, wall={"separation": 6e-7}), USUAL),
    "rod 1 µm, sizes 10 %": (run_file(ROD, polydispersity={"size": 0.1}), USUAL),
    "rod 1 µm, shear 100 /s": (run_file(ROD, flow={"shear_rate": 100}), USUAL),
    "sphere 300 nm, shear 2000 /s": (run_file(SPHERE, flow={"shear_rate": 2000}), USUAL),
}


def timed(function, *arguments, **options):
    start = time.process_time()
    return function(*arguments, **options), time.process_time() - start


def times():
    predict(*CASES["sphere 20 nm"])  # the imports
    for name, (spec, optics) in CASES.items():
        first_cumulant(spec, optics)  # the hydrodynamics is cached from here on
        cumulant = timed(first_cumulant, spec, optics)[1]
        result, whole = timed(predict, spec, optics)
        print(
            f"{name:30} first_cumulant {cumulant:5.2f} s  predict {whole:5.2f} s  "
            f"{result.method}, error {float(result.g1_error.max()):.0e}",
            flush=True,
        )


def sampler():
    for name in "sphere 300 nm, resolved", "rod 1 µm", "rod 1 µm, screening 3 nm":
        solved = predict(*CASES[name])
        sampled, seconds = timed(predict, *CASES[name], method="sampler", seed=1, threads=1)
        score = float(np.abs((sampled.g1 - solved.g1) / sampled.g1_error).max())
        print(f"{name:30} {seconds:5.1f} s, at most {score:.1f} standard errors off", flush=True)


def random_case(random):
    def between(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    size, ratio = between(3e-8, 1.2e-6), between(1.3, 15)
    long, flat = (
        {"length": a, "diameter": b} for a, b in ((size, size / ratio), (size / ratio, size))
    )
    particle = random.choice(
        [{"shape": "sphere", "diameter": size}, {"shape": "spherocylinder", **long}]
        + [
            {"shape": shape, **sizes}
            for shape in ("spheroid", "cylinder")
            for sizes in (long, flat)
        ]
    )
    field = {"direction": random.normal(size=3).tolist(), "strength_kT": between(0.5, 12)}
    offered = {
        "gravity": (0.5, {"weight": KT / between(3e-8, 1e-5)}),
        "repulsion": (
            0.6,
            {"strength_kT": between(3, 300), "screening_length": between(1e-9, 1e-7)},
        ),
        "alignment": (0.15, field | {"dipole": str(random.choice(["induced", "permanent"]))}),
    }
    forces = {name: table for name, (odds, table) in offered.items() if random.random() < odds}
    thickness = size if particle["shape"] == "sphere" else size / ratio
    slit = {"separation": thickness * between(1.3, 20)}
    wall = random.choice([{}, slit, {"viscosity_ratio": 0.5}], p=[0.65, 0.25, 0.1])
    flow = {"shear_rate": between(1, 300)} if random.random() < 0.15 else None
    optics = Optics.from_angles(
        **{"wavelength": 5.32e-7, "glass_index": 1.73, "liquid_index": 1.33},
        incidence=np.radians(50.25 + between(0.2, 25)),
        elevation=random.uniform(0.05, 1.4),
        in_plane=random.uniform(0, 2.5),
        azimuth=random.uniform(0, 6),
        polarisation=str(random.choice(["VV", "VH", "PP"])),
        polarisability_ratio=1.5,
        reflection=bool(random.random() < 0.5),
    )
    return run_file(particle, forces=forces, wall=wall, flow=flow), optics


def errors(count=60):
    rows, line = [], "{:5.2f} s  estimate {:.0e}  error {:.0e}  slope off by {:.0e}"
    for seed in range(count):
        spec, optics = random_case(np.random.default_rng(seed))
        try:
            system = System(spec)
            result, seconds = timed(predict, system, optics, method="solver")
            terms, lags = scattering_terms(system, optics), result.lag.values
            found = correlate(terms, lags, 5e-4)
            plan = found.resolutions[0].refined()
            finer = plan._replace(elements=tuple(n + (n + 1) // 2 for n in plan.elements))
            exact = correlate(terms, lags, 2e-5, held=[finer]).spectrum.at(lags)
        except InputError as error:
            print(f"{seed:3} refused: {error}", flush=True)
            continue
        off = np.abs(result.g1 + 1j * result.g1_imaginary - exact).values
        # Unlike the finer solution, the quadrature shares no domain with the solver.
        slope = found.spectrum.rates @ found.spectrum.weights / float(result.first_cumulant)
        rows.append((seconds, float(result.g1_error.max()), off.max(), abs(slope.real - 1)))
        outside = np.max(off - result.g1_error.values)
        print(f"{seed:6} {line.format(*rows[-1])}", end="")
        print(f"  beyond the estimate by {outside:.0e}" if outside > 1e-6 else "", flush=True)
    for name, statistic in ("median", np.median), ("worst", np.max):
        print(f"{name:6} {line.format(*statistic(rows, axis=0))}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    {"sampler": sampler, "errors": errors}.get("".join(sys.argv[1:]), times)()
