"""The bias, the coverage and the time of `fit_curves`, on synthetic photon streams.

Run it from the repository's root: python -m benchmarks.curve_fit [REPEATS] [hard|soft|bulk|time]
"""

import itertools
import math
import sys
import time
import warnings
from functools import partial

import numpy as np

import bd
from bd.ewdls import Optics, fit_bulk, fit_curves, predict
from bd.ewdls.curves.solved import solved_g1
from bd.fitting.result import summary
from bd.fitting.scan import Scan
from bd.fitting.whole_curves import fit_scan
from benchmarks.ewdls_fit import summarise
from tests.bd.ewdls import oracles
from tests.bd.fitting.streams import COHERENCE, photon_streams

SCAN = [Optics(*q, 1e7) for q in [(0, 0), (3e6, 1.2e7), (6e6, 3e6), (2e7, 3e6)]]
DIAMETER, DEPTH = "particle.diameter", "optics.intensity_depth"
SCREENING = "forces.repulsion.screening_length"
TRUTH = {DIAMETER: 3e-7, DEPTH: 1e-7, SCREENING: 3e-8}
# Curves, keys, the true share X, what the fit is told, and the bins of each stream.
CASES = [
    (1, [DIAMETER], 1.0, {}, 2**17),
    (1, [DIAMETER], 1.0, {"particle_share": 1.0}, 2**17),
    (1, [DIAMETER], 0.4, {}, 2**17),
    (1, [DIAMETER], 0.4, {"coherence": COHERENCE}, 2**17),
    (1, [DIAMETER], 1.0, {}, 2**20),
    (4, [DIAMETER], 1.0, {}, 2**17),
    (4, [DIAMETER], 0.4, {}, 2**17),
    (4, [DIAMETER, DEPTH], 0.4, {"coherence": COHERENCE}, 2**17),
]


class RememberingScan(Scan):
    """The solver's curves, kept on a lattice of values and interpolated, for all repeats to use."""

    STEP = 0.2

    def __init__(self, spec, settings, vary, lags):
        super().__init__(spec, settings, vary)
        self.lags, self.nodes = lags, {}

    def fields(self, values, lags):
        place = np.array([p.place(values[p.name]) for p in self.parameters]) / self.STEP
        corner, total = np.floor(place).astype(int) - 1, 0
        weights = [np.linalg.inv(np.vander(np.arange(4) - x))[-1] for x in place - corner]
        for offset in itertools.product(range(4), repeat=len(place)):
            weight = math.prod(row[k] for row, k in zip(weights, offset, strict=True))
            total = total + weight * self.node(tuple(corner + offset))
        rows = zip(total, lags, strict=True)
        return [(g1[: len(own)], error[: len(own)].real / 3) for (g1, error), own in rows]

    def node(self, index):
        if index not in self.nodes:
            rows = zip(self.parameters, index, strict=True)
            values = {p.name: p.value(self.STEP * k) for p, k in rows}
            self.nodes[index] = np.array(solved_g1(*self.at(values), self.lags))
        return self.nodes[index]

    def warnings(self, *_):
        return []


def exact_curves(wall):
    """g1 and Γ of each setting, from the closed form or from finite volumes."""
    for optics in SCAN:
        if wall == "hard":
            rate = oracles.STOKES_EINSTEIN * optics.wave_number**2
            yield partial(oracles.hard_wall_g1, optics), rate
        else:
            pair = oracles.sphere_spectrum(optics, oracles.repulsion_energy, top=6e-5, cells=2000)
            yield oracles.from_spectrum(*pair), pair[0] @ pair[1]


def coverage(wall, repeats):
    model = ("none", None) if wall == "hard" else ("analytic", oracles.REPULSION)
    start = oracles.run_file(oracles.SPHERE | {"diameter": 3.8e-7}, *model)
    settings, exact = [optics.with_kappa(8.5e6) for optics in SCAN], list(exact_curves(wall))
    extra = [(4, [DIAMETER, SCREENING], 1.0, {"particle_share": 1.0}, 2**17)] * (wall == "soft")
    for seed, (count, keys, share, told, bins) in enumerate(CASES + extra):
        random = np.random.default_rng([seed, wall == "soft"])
        streams = [photon_streams(*pair, random, share, bins) for pair in exact[:count]]
        data = list(itertools.islice(zip(*streams, strict=True), repeats))
        lags = [curve.lag.values for curve in data[0]]
        scan = RememberingScan(start, (settings if DEPTH in keys else SCAN)[:count], keys, lags)
        fits = [fit_scan(scan, curves, [told] * count, False)[0] for curves in data]
        misfits = np.mean(["does not fit" in str(fit.attrs["warnings"]) for fit in fits])
        print(
            f"{wall} wall, {count} curves of {bins / 100:.0f}/Γ, X = {share:g}, given "
            f"{', '.join(told) or 'nothing'}; {misfits:.0%} said not to fit"
        )
        for index, key in enumerate(keys):
            values = np.array([(fit.value[index], fit.value_error[index]) for fit in fits])
            print(
                summarise(key, values[:, 0] / TRUTH[key] - 1, values[:, 1] / TRUTH[key]), flush=True
            )


def bulk(repeats):
    """A log-normal spread of rates, with a mean of 250/s and a polydispersity index of 0.1."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(20)
    rates, weights = 250 * np.exp(nodes * np.log(1.1) ** 0.5) / 1.1**0.5, weights / weights.sum()
    streams = photon_streams(
        oracles.from_spectrum(rates, weights), 125, np.random.default_rng(1), bins=2**19
    )
    fits = [fit_bulk(data) for data in itertools.islice(streams, repeats)]
    print("bulk calibration, 10486/Γ")
    truths = {"first_cumulant": 250, "polydispersity_index": 0.1, "coherence": COHERENCE}
    for name, truth in truths.items():
        values = np.array([(fit[name].item(), fit[f"{name}_error"].item()) for fit in fits]) / truth
        print(summarise(name, values[:, 0] - 1, values[:, 1]), flush=True)


def timing():
    rod = {"shape": "spherocylinder", "length": 1e-6, "diameter": 2e-7}
    settings = [Optics(along, normal, 1e7) for along in (0, 1e7, 2e7) for normal in (3e6, 1.2e7)]
    for hydrodynamics in "analytic", "resolved":
        truth = bd.load_spec(oracles.run_file(rod, hydrodynamics, oracles.REPULSION))
        random, data = np.random.default_rng(1), []
        for optics in settings:
            rate = bd.ewdls.first_cumulant(truth, optics)
            curve = predict(truth, optics, min_lag=1e-3 / rate, max_lag=3e3 / rate)
            g1 = partial(np.interp, xp=np.r_[0, curve.lag], fp=np.r_[1, curve.g1])
            data.append(next(photon_streams(g1, rate, random, 0.8, 2**20)))
        start = truth.replace({"particle.length": 1.25e-6, SCREENING: 2e-8})
        for attempt in ("first", "second")[: 1 + (hydrodynamics == "resolved")]:
            began = time.process_time()
            fit = fit_curves(start, settings, data, ["particle.length", SCREENING], progress=False)
            print(
                f"a 1 µm rod, {hydrodynamics}, {attempt} fit: {time.process_time() - began:.0f} s"
            )
        print(summary(fit), flush=True)


def main(repeats="100", *parts):
    warnings.simplefilter("ignore")
    for part in parts or ("hard", "soft", "bulk", "time"):
        if part == "time":
            timing()
        elif part == "bulk":
            bulk(int(repeats))
        else:
            coverage(part, int(repeats))


if __name__ == "__main__":
    main(*sys.argv[1:])
