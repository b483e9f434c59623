"""The study's tables and plots."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from tables import table

from photocd.core.arrays import Array

from . import jpeg2000, losses, printing, quantising

#: Tables 1 and 2 and section 6-2.2 of Van Dyck and Rajala, for their first picture.
_VAN_DYCK = {
    "XYZ": {"5,5,5": 8.260, "4,4,4": 12.211, "3 bands, unquantised": 3.755, "7 bands, unquantised": 0.409},
    "NTSC RGB": {"5,5,5": 5.178, "4,4,4": 9.653, "3 bands, unquantised": 3.755, "7 bands, unquantised": 0.410},
    "YIQ": {
        "5,4,4": 7.583,
        "4,4,4": 7.762,
        "3 bands, unquantised": 3.756,
        "7 bands, unquantised": 0.420,
        "7 bands, coded": 6.327,
    },
    "CIELAB": {
        "5,4,4": 1.801,
        "4,4,4": 2.340,
        "5,3,3": 3.517,
        "4,3,3": 3.880,
        "3 bands, unquantised": 3.266,
        "7 bands, unquantised": 0.472,
        "7 bands, coded": 1.368,
    },
}


class Measured(NamedTuple):
    """All the results for one picture."""

    large: bool
    jpeg2000: Array
    quantising: Array
    printing: printing.Result
    losses: Array


def _ranking(names: Sequence[str], errors: Array) -> str:
    return "not reached" if np.isnan(errors).any() else ", ".join(names[i] for i in np.argsort(errors, kind="stable"))


def _pairs(names: Sequence[str], results: Array) -> list[list[str]]:
    """Rows of "error (colour difference)"."""
    return [
        [name, *("not reached" if np.isnan(cell[0]) else f"{cell[0]:.2f} ({cell[1]:.2f})" for cell in row)]
        for name, row in zip(names, results, strict=True)
    ]


def _means(pictures: Sequence[Measured]) -> tuple[Array, Array, Array]:
    return (
        np.mean([p.jpeg2000 for p in pictures], axis=0),
        np.mean([p.quantising for p in pictures], axis=0),
        np.mean([p.printing.errors for p in pictures], axis=0),
    )


def make_tables(pictures: Sequence[Measured]) -> dict[str, str]:
    wavelet, quantised, printed = _means(pictures)
    names, trials, ratio = list(quantising.SPACES), quantising.TRIALS, printing.RATIOS.index(30)
    rankings = [
        (
            "JPEG 2000 at 1 bit a pixel, RMS in RGB",
            "KLT, YCbCr, CIELAB, CIELUV, RGB",
            _ranking(jpeg2000.SPACES, wavelet[:, 2, 0]),
        ),
        ("the same, colour difference", "not measured", _ranking(jpeg2000.SPACES, wavelet[:, 2, 1])),
        (
            "Direct quantisation at 4,4,4 bits",
            "CIELAB, YIQ, NTSC RGB, XYZ",
            _ranking(names, quantised[:, trials.index("4,4,4")]),
        ),
        ("Seven coded subbands", "CIELAB, YIQ", _ranking(names, quantised[:, -1])),
        (
            "CMYK through JPEG at 30:1, RMS in XYZ",
            "CCIR 601 and Yab, KLT, CMYK",
            _ranking(printing.SPACES, printed[:, ratio, 0]),
        ),
        ("the same, colour difference", "not measured", _ranking(printing.SPACES, printed[:, ratio, 1])),
    ]
    direct = [
        [
            trial,
            *(
                f"{quantised[s, t]:.2f}" + (f" ({paper:.2f})" if (paper := _VAN_DYCK.get(name, {}).get(trial)) else "")
                for s, name in enumerate(names)
            ),
        ]
        for t, trial in enumerate(trials)
    ]
    covariances = []
    for name in pictures[0].printing.covariances:
        matrix = np.mean([picture.printing.covariances[name] for picture in pictures], axis=0)
        rows = "; ".join(" ".join(str(round(value)) for value in row) for row in matrix)
        covariances.append((name, " ".join(f"{e:.3f}" for e in matrix.diagonal() / max(matrix.trace(), 1e-12)), rows))
    steps = []
    for large, kind in ((True, "Full-size photographs"), (False, "Small pictures, mirrored")):
        if group := [picture.losses for picture in pictures if picture.large == large]:
            figures = zip(losses.STEPS, np.mean(group, axis=0), np.max(group, axis=0), strict=True)
            steps += [
                (
                    f"{kind} ({len(group)})" if step == losses.STEPS[0] else "",
                    step,
                    f"{mean[0]:.2f}",
                    f"{mean[1]:.2f}",
                    f"{worst[2]:.1f}",
                )
                for step, mean, worst in figures
            ]
    held = [(name, *losses.coverage(name)) for name in losses.GAMUTS]
    rates = (
        f"{rate:g} bit ({wavelet[:, i, 2].min():.3f} to {wavelet[:, i, 2].max():.3f})"
        for i, rate in enumerate(jpeg2000.RATES)
    )
    return {
        "rankings": table(("Experiment", "The paper, best first", "Here, best first"), rankings),
        "losses": table(("Pictures", "Step", "Mean", "99th percentile", "Worst"), steps),
        "gamuts": table(
            ("Space", "Codes held", "CIELAB volume held", "Worst difference from clamping"),
            [(name, f"{codes:.3%}", f"{volume:.3%}", f"{worst:.1f}") for name, codes, volume, worst in held],
        ),
        "jpeg2000": table(("Space", *rates, "Rounding alone"), _pairs(jpeg2000.SPACES, wavelet)),
        "quantising": table(("Bits, or coder", *names), direct),
        "printing": table(("Space", *(f"{r}:1" for r in printing.RATIOS), "No JPEG"), _pairs(printing.SPACES, printed)),
        "covariances": table(("Space", "Energy of each component", "Covariance, row by row"), covariances),
    }


def write_page(page: Path, tables: Mapping[str, str]) -> None:
    """Replace the marked tables of a page and leave its prose; add any that it lacks."""
    text = page.read_text() if page.exists() else "# Colour study\n"
    for name, content in tables.items():
        block = f"<!-- table: {name} -->\n{content}\n<!-- end -->"
        found = re.search(rf"<!-- table: {name} -->.*?<!-- end -->", text, re.DOTALL)
        text = text.replace(found[0], block) if found else f"{text}\n## {name.capitalize()}\n\n{block}\n"
    page.write_text(text)


def write_plots(folder: Path, pictures: Sequence[Measured]) -> None:
    wavelet, quantised, printed = _means(pictures)
    _curves(folder / "jpeg2000.png", jpeg2000.SPACES, jpeg2000.RATES, wavelet, "Bits a pixel", "RMS error in 8-bit RGB")
    _curves(folder / "printing.png", printing.SPACES, printing.RATIOS, printed, "Compression ratio", "RMS error in XYZ")
    figure = Figure((9, 3.2), layout="constrained")
    axes = figure.subplots()
    shown = [index for index, trial in enumerate(quantising.TRIALS) if "unquantised" not in trial]
    for index, (name, row) in enumerate(zip(quantising.SPACES, quantised, strict=True)):
        colour = "black" if name == "PhotoYCC" else None
        axes.bar(np.arange(len(shown)) + (index - 2) / 6, row[shown], 1 / 6, label=name, color=colour)
    axes.set_xticks(range(len(shown)), [quantising.TRIALS[index].replace(", ", ",\n") for index in shown])
    axes.set_ylabel("Mean colour difference")
    figure.legend(loc="outside right upper", frameon=False)
    figure.savefig(folder / "quantising.png", dpi=90)


def _curves(path: Path, names: Sequence[str], x: Sequence[float], results: Array, x_label: str, y_label: str) -> None:
    figure = Figure((9, 3.4), layout="constrained")
    for measure, (axes, label) in enumerate(
        zip(figure.subplots(1, 2), (y_label, "Mean colour difference"), strict=True)
    ):
        for name, row, marker in zip(names, results, "os^vDP", strict=False):
            colour = "black" if name == "PhotoYCC" else None
            axes.plot(
                x, row[: len(x), measure], marker=marker, markersize=4, color=colour, label=None if measure else name
            )
        axes.set(xlabel=x_label, ylabel=label, xticks=x)
        axes.grid(alpha=0.3)
    figure.legend(loc="outside right upper", frameon=False)
    figure.savefig(path, dpi=90)
