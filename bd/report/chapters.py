"""The report's chapters: each gives its paragraphs, and a figure or markup."""

from dataclasses import dataclass
from typing import Any

from bd import analysis
from bd.analysis.describe import noise_line, with_error
from bd.analysis.displacement import has_body_frame
from bd.ewdls import Optics, field_correlation
from bd.ewdls.curves.cumulant import with_first_cumulant
from bd.plots.distributions import plot_distributions
from bd.plots.ewdls import plot_ewdls
from bd.plots.flow import plot_flow
from bd.plots.msd import plot_msd
from bd.plots.orientation import plot_orientation
from bd.plots.paths import plot_paths
from bd.report.animation import animation
from bd.runfile import RunSpec
from bd.trajectory import Trajectory
from particles.shapes import Sphere

DEFAULT_OPTICS = Optics(q_parallel=1e7, q_normal=5e6, kappa=1e7)
_LAGS: dict[str, Any] = {"lags_per_decade": 40}


@dataclass(frozen=True)
class Chapters:
    """Of a trajectory or of measured tracks. The dicts are arguments of the analyses."""

    source: Any
    settings: list[Optics]
    model: RunSpec | None  # for measured tracks
    heights: str
    camera: dict[str, Any]
    common: dict[str, Any]

    @property
    def spec(self) -> RunSpec | None:
        return self.model or getattr(self.source, "spec", None)

    @property
    def _with_model(self) -> dict[str, Any]:
        return {"spec": self.model, **self.common}

    def makers(self) -> dict[str, Any]:
        """By title, those that this source has the data for."""
        simulated = isinstance(self.source, Trajectory)
        placed, oriented = self._columns("position"), self._columns("orientation")
        flows = self.spec is not None and self.spec.flow is not None
        wanted = {
            "The particles": simulated and self._particles,
            "Sample paths": placed and self._paths,
            "Distributions and short-time diffusion": (placed % 2 or oriented == 3)
            and self._distributions,
            "Mean squared displacement": placed and self._displacements,
            "Orientational correlations": oriented and self._orientations,
            "Flow": flows and placed > 1 and self._flow,
            "Evanescent-wave dynamic light scattering (EWDLS)": simulated and self._scattering,
        }
        return {title: make for title, make in wanted.items() if make}

    def _columns(self, name: str) -> int:
        array = getattr(self.source, name)
        return 0 if array is None else array.shape[-1]

    def _particles(self) -> tuple[Any, ...]:
        about = (
            "A few particles, to scale; the white line is the axis. They do not see each other, "
            "and are set side by side in a view that wraps around. Green is the evanescent wave."
        )
        return [about], None, animation(self.source, self.settings[0].kappa)

    def _paths(self) -> tuple[Any, ...]:
        about = (
            "A few particles, from their start (black dot). θ is the axis's angle to the normal."
        )
        return [about], plot_paths(self.source)

    def _distributions(self) -> tuple[Any, ...]:
        results, about, options = {}, [], self._with_model
        if self._columns("orientation") == 3:
            results["inclination"] = analysis.inclination_distribution(self.source, **options)
        if self._columns("position") % 2:
            options["heights"] = self.heights
            results["height"] = analysis.height_distribution(self.source, **options)
            results["diffusion"] = analysis.diffusion_profile(self.source, **options, **self.camera)
            about = [
                "The diffusion coefficients are the variances of the steps from one frame to the "
                "next, binned by their starting height."
                + " Dashed beside them is kTμ, averaged over the same starts."
                * bool(self.spec),
                noise_line(results["diffusion"]),
            ]
        notes = dict.fromkeys(result.attrs.pop("note", "") for result in results.values())
        return [*about, *notes], plot_distributions(**results)

    def _displacements(self) -> tuple[Any, ...]:
        terms: dict[str, Any] = {"body_frame": has_body_frame(self.source), "non_gaussian": True}
        result = analysis.msd(self.source, **terms, **_LAGS, **self.camera, **self.common)
        about = (
            "Displacements parallel and normal to the wall, and their departure from a Gaussian."
        )
        if terms["body_frame"]:
            about += (
                " Also those along and across the axis u(0) at the time origin, and their "
                "correlation with the rotation Δφ = u(0) × u(t)."
            )
        theory, note = self._theory(result)
        if theory.data_vars:
            about += " Dashed is the theory: exact normal to the wall, and else for short times."
        return [about, noise_line(result), note], plot_msd(result, theory)

    def _orientations(self) -> tuple[Any, ...]:
        options = _LAGS | self.camera | self.common
        result = analysis.orientation_correlation(self.source, **options)
        rate = with_error(result.rotational_diffusion, result.rotational_diffusion_error)
        about = f"D_r{' in the plane' * bool(result.in_plane)} at the first lag is {rate}"
        about += f" /{result.lag.units}."
        theory, note = self._theory(result)
        if theory.data_vars:
            about += " Dashed lines solve the Smoluchowski equation."
        return [about, noise_line(result), note], plot_orientation(result, theory)

    def _theory(self, result: Any) -> tuple[Any, str]:
        theory = analysis.equilibrium_theory(self.source, result, spec=self.model)
        return theory.assign_attrs(note=""), theory.note

    def _flow(self) -> tuple[Any, ...]:
        options = self._with_model
        velocity = analysis.velocity_profile(self.source, heights=self.heights, **options)
        about_drift = {"flow": velocity.direction} | _LAGS | self.camera | self.common
        results = {"velocity": velocity, "msd": analysis.msd(self.source, **about_drift)}
        if self._columns("orientation") and self.spec and type(self.spec.particle) is not Sphere:
            results["alignment"] = analysis.alignment(self.source, heights=self.heights, **options)
        about = "The mean velocity at each height, the spread about the mean drift, and alignment."
        return [about], plot_flow(**results)

    def _scattering(self) -> tuple[Any, ...]:
        result = field_correlation(self.source, self.settings, **_LAGS, **self.common)
        result = with_first_cumulant(result, self.source.system, self.settings)
        lines = [str(setting) for setting in self.settings]
        if "first_cumulant" in result.coords:
            rates = result.first_cumulant.values.ravel()
            lines = [
                f"{line}: first cumulant Γ = {rate:.4g} /s, by quadrature."
                for line, rate in zip(lines, rates, strict=True)
            ]
        else:
            lines.append("No first cumulant is drawn, since the lit layer has no equilibrium.")
        if self.settings == [DEFAULT_OPTICS]:
            lines.append("These are the default optics; bd report takes the options of bd ewdls.")
        return lines, plot_ewdls(result)
