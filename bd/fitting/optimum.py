"""The one error model of all fits, and what it finds that the data cannot tell."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bd.fitting.result import FitResult
from bd.fitting.unknowns import FARTHEST, Parameter
from particles.types import Array

_UNLIKELY = 0.01  # the chance of a χ² this high, below which the model is said not to fit
_LINEAR_UP_TO = 0.25  # relative error
# Parameters are confused if a combination is this much better known than each is alone, and
# each is loose; or if it is better by the second factor.
_CONFUSED, _DEGENERATE = 3.0, 50.0


@dataclass(frozen=True)
class Optimum:
    """The end of a search. `place` and `covariance` are in its coordinates: see `Parameter`."""

    parameters: Sequence[Parameter]
    place: Array
    covariance: Array
    converged: bool
    data: str
    chi_squared: float
    freedom: int  # 0 passes no verdict on χ²

    @classmethod
    def of(
        cls,
        parameters: Sequence[Parameter],
        place: Array,
        jacobian: Array,
        misfit: Array,
        scatter: Array | None,
        converged: bool,
        data: str,
    ) -> "Optimum":
        """The covariance (JᵀJ)⁻¹; or J⁺ SᵀS J⁺ᵀ, for residuals of covariance SᵀS."""
        covariance = _inverse(jacobian.T @ jacobian)
        chi_squared, freedom = float(misfit @ misfit), len(misfit) - len(parameters)
        if scatter is not None:
            pulls = scatter @ jacobian @ covariance
            left = np.linalg.svd(scatter - pulls @ jacobian.T, compute_uv=False) ** 2
            # The small part keeps a parameter on which nothing depends undetermined.
            covariance = pulls.T @ pulls + 1e-6 * covariance
            if freedom > 0 and left.any():
                # Satterthwaite's rule: the χ² distribution with the right mean and variance.
                freedom = round(left.sum() ** 2 / (left @ left))
                chi_squared *= freedom / left.sum()
        return cls(parameters, place, covariance, converged, data, chi_squared, freedom)

    @property
    def values(self) -> dict[str, float]:
        """In SI, by name."""
        return {p.name: p.value(x) for p, x in zip(self.parameters, self.place, strict=True)}

    @property
    def errors(self) -> dict[str, float]:
        """The standard errors. If the model does not fit, they grow by the root of reduced χ²."""
        errors = np.abs(self._slopes) * self._spread
        return dict(zip(self.values, errors.tolist(), strict=True))

    @property
    def fits(self) -> bool:
        from scipy.special import chdtrc

        return self.freedom < 1 or chdtrc(self.freedom, self.chi_squared) >= _UNLIKELY

    def warnings(self, advice: str = "try another start or other keys") -> list[str]:
        """What is wrong with this fit. `advice` is what to do if the model does not fit."""
        found = []
        if not self.fits:
            found.append(
                f"the model does not fit (χ² = {self.chi_squared:.4g} for {self.freedom} degrees "
                f"of freedom). The errors are scaled up, but the values may be wrong: {advice}"
            )
        wanted = [(self.parameters[index], index) for index in self._wanted]
        far = [p for p, i in wanted if np.isclose(self.place[i], p.limits(), rtol=0.01).any()]
        if not self.converged or any(parameter.scale is None for parameter in far):
            found.append(
                f"the fit did not converge within a factor of {FARTHEST:g} of the starting values"
            )
        groups = self.confusions()
        for names, known in groups:
            found.append(
                f"{self.data} cannot tell {_listed(names)} apart{known}. Fix one of them, or add "
                "measurements that depend on them differently"
            )
        confused = {name for names, _ in groups for name in names}
        loose = [p.name for p, i in wanted if self._spread[i] > _LINEAR_UP_TO and not p.scale]
        if loose := [name for name in loose if name not in confused]:
            found.append(f"{self.data} hardly determine {_listed(loose)}, so the errors are rough")
        return found

    def confusions(self) -> list[tuple[list[str], str]]:
        """Each group of parameters that trade off, and a clause on what is known of them."""
        from scipy.sparse.csgraph import connected_components

        wanted = np.array(self._wanted, dtype=int)
        if len(wanted) < 2:
            return []
        # With the nuisances left free, and the other parameters held.
        information = _inverse(self.covariance[np.ix_(wanted, wanted)])
        gain = np.sqrt(np.diag(information) * np.diag(self.covariance)[wanted])
        loose = self._spread[wanted] > _LINEAR_UP_TO
        confused = (gain > _DEGENERATE) | ((gain > _CONFUSED) & loose)
        linked = (np.abs(self._correlation[np.ix_(wanted, wanted)]) > 0.5) & confused[:, None]
        linked &= gain > _CONFUSED
        count, labels = connected_components(linked, directed=False)
        groups = [wanted[labels == label] for label in range(count)]
        return [
            ([self.parameters[index].name for index in group], self._best_known(group))
            for group in groups
            if len(group) > 1
        ]

    def result(
        self,
        title: str,
        variables: Mapping[str, Any] | None = None,
        coordinates: Mapping[str, Any] | None = None,
        *,
        count: int | None = None,
    ) -> FitResult:
        """`value`, `value_error`, `unit` and `correlation` of the first `count` parameters."""
        shown, plain, si = slice(count), {"units": "1"}, {"units": "SI"}
        names, signs = list(self.values)[shown], np.sign(self._slopes)
        correlation = (self._correlation * np.outer(signs, signs))[shown, shown]
        own = {
            "value": ("parameter", list(self.values.values())[shown], si),
            "value_error": ("parameter", list(self.errors.values())[shown], si),
            "unit": ("parameter", [parameter.unit for parameter in self.parameters][shown]),
            "correlation": (("parameter", "other"), correlation, plain),
        }
        attrs = {"title": title, "degrees_of_freedom": self.freedom}
        attrs["indistinguishable"] = [", ".join(group) for group, _ in self.confusions()]
        return FitResult(
            {**own, **(variables or {}), "chi_squared": ((), self.chi_squared, plain)},
            {"parameter": names, "other": names, **(coordinates or {})},
            attrs,
        )

    def _best_known(self, group: np.ndarray) -> str:
        if any(self.parameters[index].scale for index in group):
            return ""
        variances, axes = np.linalg.eigh(self.covariance[np.ix_(group, group)])
        largest = axes[np.argmax(np.abs(axes[:, 0])), 0]
        error = self._misfit * np.sqrt(abs(variances[0])) / abs(largest)
        product = " × ".join(
            self.parameters[index].name + ("" if round(power, 2) == 1 else f"^{power:.2g}")
            for index, power in zip(group, axes[:, 0] / largest, strict=True)
        )
        return f": they fix {product} to {100 * error:.2g} %" if error < _LINEAR_UP_TO else ""

    @property
    def _wanted(self) -> list[int]:
        return [index for index, p in enumerate(self.parameters) if not p.nuisance]

    @property
    def _slopes(self) -> Array:
        return np.array([p.slope(x) for p, x in zip(self.parameters, self.place, strict=True)])

    @property
    def _misfit(self) -> float:
        return 1.0 if self.fits else (self.chi_squared / self.freedom) ** 0.5

    @property
    def _spread(self) -> Array:
        return self._misfit * np.sqrt(np.diag(self.covariance))

    @property
    def _correlation(self) -> Array:
        spread = np.sqrt(np.diag(self.covariance))
        return self.covariance / np.outer(spread, spread)


def _inverse(matrix: Array) -> Array:
    """Of a symmetric matrix. Where it is singular, the inverse is huge but finite."""
    scale = np.sqrt(np.maximum(np.diag(matrix), 1e-24))
    values, axes = np.linalg.eigh(matrix / np.outer(scale, scale))
    return axes / np.maximum(values, 1e-13) @ axes.T / np.outer(scale, scale)


def _listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
