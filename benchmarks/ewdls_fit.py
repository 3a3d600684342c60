"""How often the fits' errors cover the truth, on repeated synthetic measurements.

Run it from the repository's root: python -m benchmarks.ewdls_fit [REPEATS]
"""

import itertools
import sys
import warnings
from functools import partial

import numpy as np
import xarray as xr

import bd
from bd.ewdls import Optics, first_cumulant, fit_cumulant, fit_parameters
from tests.bd.ewdls import oracles

SCAN = [Optics(along, normal, 1e7) for along in (3e6, 1e7, 2e7) for normal in (3e6, 1.2e7)]


def curves():
    """Name, g1 and Γ."""
    yield "one exponential", lambda lag: np.exp(-250 * lag), 250.0
    for name, optics in ("q∥ = κ", Optics(1e7, 5e6, 1e7)), ("q = 0", Optics(0, 0, 1e7)):
        rate = oracles.STOKES_EINSTEIN * optics.wave_number**2
        yield f"hard wall, {name}", partial(oracles.hard_wall_g1, optics), rate
        rates, weights = oracles.sphere_spectrum(optics, oracles.repulsion_energy, cells=300)
        yield f"soft wall, {name}", oracles.from_spectrum(rates, weights), rates @ weights


def polynomial_cumulant(data, rate):
    """The usual quadratic fit of ln g1, up to Γt = 0.5."""
    part = data.sel(lag=slice(0.01 / rate, 0.5 / rate))
    return -np.polyfit(part.lag, np.log(part.g2_minus_1) / 2, 2)[1]


def report(label, measurements, rate, repeats, **options):
    data = list(itertools.islice(measurements, repeats))
    fits = [fit_cumulant(one, **options) for one in data]
    off = np.array([fit.first_cumulant for fit in fits]) / rate - 1
    error = np.array([fit.first_cumulant_error for fit in fits]) / rate
    line = summarise(label, off, error)
    if not options:
        line += (
            f"  polynomial {np.mean([polynomial_cumulant(d, rate) for d in data]) / rate - 1:+.1%}"
        )
    print(line, flush=True)


def summarise(label, off, error):
    line = f"  {label:36} bias {off.mean():+6.1%}  scatter {off.std():5.1%}"
    line += f"  stated {error.mean():5.1%}"
    return line + "".join(f"  within {k}σ {np.mean(abs(off) < k * error):4.0%}" for k in (1, 2))


def report_parameters(label, start, truth, scans):
    """`truth` maps keys to values, and `scans` gives (Γ, errors, shape errors) over SCAN."""
    fits = [
        fit_parameters(start, SCAN, *scan[:2], list(truth), shape_error=scan[2]) for scan in scans
    ]
    print(label)
    for key, value in truth.items():
        found = np.array(
            [fit[["value", "value_error"]].sel(parameter=key).to_array() for fit in fits]
        )
        print(summarise(key, found[:, 0] / value - 1, found[:, 1] / value), flush=True)


def parameters(repeats, random):
    screening = "forces.repulsion.screening_length"
    rod = bd.load_spec(oracles.run_file(oracles.ROD, forces=oracles.REPULSION))
    exact = first_cumulant(rod, SCAN)
    report_parameters(
        "a rod, from cumulants with 1 % of noise",
        rod.replace({"particle.length": 8e-7, screening: 2e-8}),
        {"particle.length": 6e-7, screening: 3e-8},
        [(random.normal(exact, 0.01 * exact), 0.01 * exact, 0.0) for _ in range(repeats)],
    )

    spectra = [oracles.sphere_spectrum(o, oracles.repulsion_energy, cells=300) for o in SCAN]

    def scan():
        curves = (
            oracles.long_measurement(oracles.from_spectrum(*pair), pair[0] @ pair[1], random, 3e-4)
            for pair in spectra
        )
        fits = xr.concat([fit_cumulant(curve).drop_dims("lag") for curve in curves], "setting")
        return fits.first_cumulant, fits.first_cumulant_error, fits.shape_error

    sphere = bd.load_spec(oracles.run_file(oracles.SPHERE, forces=oracles.REPULSION))
    report_parameters(
        "a sphere, from whole curves with noise 0.0003",
        sphere.replace({"particle.diameter": 4e-7}),
        {"particle.diameter": 3e-7},
        [scan() for _ in range(repeats)],
    )


def main(repeats=100):
    warnings.simplefilter("ignore")
    random = np.random.default_rng(1)
    for name, g1, rate in curves():
        print(name)
        for noise, share in (1e-2, 1.0), (1e-3, 1.0), (1e-4, 1.0), (1e-3, 0.3):
            make = partial(oracles.long_measurement, g1, rate, random, noise, share=share)
            options = {} if share == 1 else {"coherence": 0.93}
            data = (make() for _ in itertools.count())
            report(f"noise {noise:g}, X = {share:g}", data, rate, repeats, **options)
        for share in 1.0, 0.3:
            data = oracles.short_measurements(g1, rate, random, share)
            report(f"speckle, X = {share:g}", data, rate, repeats, particle_share=share)
    parameters(repeats, random)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
