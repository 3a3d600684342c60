"""`bd check`."""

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


def command(
    run_file: Annotated[Path, typer.Argument(metavar="RUN.toml", help="The run file.")],
    effort: Annotated[
        float, typer.Option("--effort", help="Scale the trials: 4 is longer, or twice as precise.")
    ] = 1.0,
    threads: Threads = None,
) -> None:
    """Estimate a run's time-step bias, and the time and disk space it will take."""
    from bd.driver.check import check_run
    from bd.errors import warn_of

    result = check_run(run_file, effort=effort, threads=threads)
    warn_of(result.warnings)
    print(describe(result))


def describe(result: "RunCheck") -> str:
    from bd.driver.capacity import size_text

    lines = [
        f"time step   {result.time_step:.3g} s",
        f"bias        from {result.trial_particles} particles over {result.trial_steps} steps, "
        "at this step and at half of it",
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
    lines.append(f"verdict     {_verdict(list(shares.values()), result.time_step)}")
    if result.trial_steps < result.steps:
        lines.append(
            f"            the trials cover {result.trial_steps / result.steps:.2%} of the run; "
            "raise --effort if the particles need longer to settle"
        )
    lines.append(
        f"full run    about {_duration(result.seconds)} here, {size_text(result.bytes)} of disk"
    )
    return "\n".join(lines)


def _verdict(shares: list[tuple[float, float]], time_step: float) -> str:
    if max(abs(bias) + 2 * error for bias, error in shares) < _TOLERANCE:
        return "the bias is under 1 %"
    clear = [abs(bias) for bias, error in shares if abs(bias) - 2 * error > _TOLERANCE]
    if not clear:
        return "the trials cannot tell whether the bias is over 1 %; raise --effort"
    better = time_step * _TOLERANCE / 2 / max(clear)
    return f"the bias is over 1 %: try a time step of {better:.1e} s, and check again"


def _duration(seconds: float) -> str:
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.1f} {unit}"
    return f"{seconds:.2g} s" if seconds < 10 else f"{seconds:.0f} s"
