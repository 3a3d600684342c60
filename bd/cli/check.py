"""`bd check`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bd.cli.options import Threads

if TYPE_CHECKING:
    from bd.driver.check import RunCheck

_LABELS = {
    "height": ("mean height", " m"),
    "cos2": ("mean cos^2(theta)", ""),
    "parallel_msd": ("MSD along the wall", " m^2"),
}
_TOLERANCE = 0.01
_LONGEST_MEMORY = 0.6  # free diffusion from one height, which never settles, has 0.71


def command(
    run_file: Annotated[Path, typer.Argument(metavar="RUN.toml", help="The run file.")],
    effort: Annotated[
        float, typer.Option("--effort", help="Scale the trials: 4 is longer, or twice as precise.")
    ] = 1.0,
    threads: Threads = None,
) -> None:
    """Estimate a run's time-step bias, and the time and disk space it will take."""
    from bd.driver.check import check_run

    print(describe(check_run(run_file, effort=effort, threads=threads), effort))


def describe(result: "RunCheck", effort: float = 1.0) -> str:
    from bd.driver.capacity import size_text

    lines = [
        f"time step   {result.time_step:.3g} s"
        + ", and longer where the forces are gentle" * result.adaptive,
        f"bias        from {result.trial_particles} particles over {result.trial_steps} steps, "
        + (
            "at these steps and at half of them"
            if result.adaptive
            else "at this step and at half of it"
        ),
    ]
    # Rounding noise in what is zero by symmetry is no bias.
    height = result.biases["height"].value
    least = {"height": 0.0, "cos2": 1e-20, "parallel_msd": 1e-20 * height**2}
    shares = {}
    for name, (label, unit) in _LABELS.items():
        found = result.biases[name]
        line = f"  {label:<19} {f'{found.value:.4g}{unit}':<15}"
        if found.value > least[name]:
            shares[name] = found.bias / found.value, found.error / found.value
            line += " {:+.2%} +/- {:.2%}".format(*shares[name])
        lines.append(line.rstrip())
    lines.append(f"verdict     {_verdict(list(shares.values()), result, effort)}")
    if result.trial_steps < result.steps:
        covered = 100 * result.trial_steps / result.steps
        lines.append(f"            the trials cover {covered:.2g} % of the run")
    lines.append(
        f"full run    about {_duration(result.seconds)} here, {size_text(result.bytes)} of disk"
    )
    if result.advice:
        lines.append(f"adaptive    {result.advice}")
    return "\n".join(lines)


def _verdict(shares: list[tuple[float, float]], result: "RunCheck", effort: float) -> str:
    if clear := [abs(bias) for bias, error in shares if abs(bias) - 2 * error > _TOLERANCE]:
        better = result.time_step * _TOLERANCE / 2 / max(clear)
        return f"the bias is over 1 %: try a time step of {better:.1e} s, and check again"
    unknown = "the trials cannot tell whether the bias is over 1 %"
    if result.memory > _LONGEST_MEMORY:
        # Long enough to forget, were the decay exponential; or else as long as the run.
        forgetting = 8 / -math.log(result.memory) if result.memory < 1 else math.inf
        longer = min(max(forgetting, 8), result.steps / result.trial_steps * 1.1)
        return (
            f"{unknown}: they end before the particles have settled. "
            f"Raise --effort, to about {effort * longer:.2g}"
        )
    bound = max(abs(bias) + 2 * error for bias, error in shares) / (1 - result.memory)
    if bound < _TOLERANCE:
        return "the bias is under 1 %"
    if max(error for _, error in shares) < _TOLERANCE / 10 and result.memory < 0.1:
        return "the bias is about 1 %: halve the time step to be safe"
    return f"{unknown}; raise --effort"


def _duration(seconds: float) -> str:
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.1f} {unit}"
    return f"{seconds:.2g} s" if seconds < 10 else f"{seconds:.0f} s"
