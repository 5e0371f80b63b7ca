"""Quality against time, for us and for other tools, from 256 to 4096 pixels a side."""

import argparse
from functools import partial
from pathlib import Path

import diplib
from scipy import fft

import lprestore
from benchmarks.cases.protocols import square_case
from benchmarks.common import markdown_table, median_seconds, psnr
from benchmarks.deconvolution.rivals import RIVALS
from lprestore.core.threads import thread_limit, usable_cores
from lprestore.reports.style import COLOURS, MARKERS, encode, new_figure

SIDES = (256, 512, 1024, 2048, 4096)
TUNED_SIDE = 512
OURS = {
    "lprestore": {},
    "lprestore --prior nonlocal": {"prior": "nonlocal"},
    "lprestore --config gisa": {"config": "gisa"},
}
# A run that would take longer is left out; one that takes a twentieth of it is not repeated.
MOST_SECONDS = 40
NEAR_ENOUGH_DB = 0.05


def tuned_methods():
    """Each rival gets its best setting, chosen with the true picture. We get our defaults."""
    case = square_case(TUNED_SIDE)
    methods = {
        name: lambda y, k, s=settings: lprestore.deblur(y, k, **s).image for name, settings in OURS.items()
    }
    for name, rival in RIVALS.items():
        scores = {each: psnr(rival(case.blurred, case.kernel, each), case.truth) for each in rival.settings}
        # The last number of a setting may be its iterations, and fewer are sooner.
        good = [each for each, score in scores.items() if score > max(scores.values()) - NEAR_ENOUGH_DB]
        best = min(good, key=lambda each: (each[-1] * isinstance(each[-1], int), -scores[each]))
        print(f"{name}: {best}", flush=True)
        methods[name] = partial(rival, setting=best)
    return methods


def measure(method, sides, threads):
    """PSNR and seconds by side."""
    diplib.SetNumberOfThreads(threads)
    figures, expected = {}, 0.0
    with thread_limit(threads), fft.set_workers(threads):
        for side in sides:
            if expected * side**2 > MOST_SECONDS:
                break
            case, results = square_case(side), {}

            def run(case=case, results=results):
                results["image"] = method(case.blurred, case.kernel)

            is_slow = expected * side**2 > MOST_SECONDS / 20
            seconds = median_seconds({"": run}, repeats=1 if is_slow else 3, warm=not is_slow)[""]
            figures[side], expected = (psnr(results["image"], case.truth), seconds), seconds / side**2
    return figures


def draw(figures, side, path):
    with new_figure(6.4, 3.2) as figure:
        axes = figure.subplots()
        for index, (name, by_side) in enumerate(figures.items()):
            ours = name in OURS
            look = {
                "color": COLOURS[0 if ours else index - len(OURS) + 1],
                "marker": MARKERS[index % len(MARKERS)],
            }
            axes.plot(
                *by_side[side][::-1], linestyle="", label=name, fillstyle="full" if ours else "none", **look
            )
        axes.set(xscale="log", xlabel="seconds", ylabel="PSNR, dB", title=f"{side} x {side}, all threads")
        figure.legend(loc="outside right center")
        path.write_bytes(encode(figure, path.suffix[1:]))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sides", type=int, nargs="+", default=SIDES)
    parser.add_argument("--plot", type=Path, default=Path("out/bench/peers.png"))
    arguments = parser.parse_args()
    methods, sides = tuned_methods(), sorted(arguments.sides)
    alone, together = (
        {name: measure(method, sides, threads) for name, method in methods.items()}
        for threads in (1, usable_cores())
    )
    shown = max(set.intersection(*map(set, together.values())))
    rows = [
        [
            name,
            together[name][shown][0],
            *(
                " / ".join(
                    f"{each[name][side][1]:.3g}" if side in each[name] else "-" for each in (alone, together)
                )
                for side in sides
            ),
        ]
        for name in methods
    ]
    print(markdown_table([f"seconds on 1 / {usable_cores()} threads", f"dB at {shown}", *sides], rows))
    arguments.plot.parent.mkdir(parents=True, exist_ok=True)
    draw(together, shown, arguments.plot)


if __name__ == "__main__":
    main()
