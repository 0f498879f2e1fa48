"""Each instruction set against the machine's peak, and against the portable path."""

from collections import defaultdict

from sklearn_pqml import PenalizedARCHCV, PenalizedARCHRegressor
from sklearn_pqml._likelihoods.kernels import (
    instruction_sets,
    operations_per_second,
    use_instruction_set,
)

from .._tools import best_times, duration, print_table, sp500

# The kernel, its number of terms, and repeats that take about a millisecond.
KERNELS = (
    ("saturate", 130, 200),
    ("combine", 130, 200),
    ("correlate", 130, 200),
    ("gram", 44, 30),
)


def report() -> None:
    y, paths = sp500().to_numpy(), instruction_sets()
    rates: dict[tuple[str, str], float] = defaultdict(float)
    for _ in range(200):
        for path in paths:
            use_instruction_set(path)
            for kernel, k, repeats in KERNELS:
                rate = operations_per_second(kernel, k, repeats) / 1e9
                rates[path, kernel] = max(rates[path, kernel], rate)

    def select(path: str) -> None:
        use_instruction_set(path)
        PenalizedARCHCV(PenalizedARCHRegressor(130)).fit(y)

    times = best_times(*(lambda path=path: select(path) for path in paths), rounds=10)
    use_instruction_set(paths[-1])
    rows = []
    for path, (seconds, _) in zip(paths, times, strict=True):
        peak, *others = (rates[path, kernel] for kernel, _, _ in KERNELS)
        shares = [f"{rate:.1f} ({rate / peak:.0%})" for rate in others]
        gain = f"{times[0][0] / seconds:.1f}x"
        rows.append([path, f"{peak:.1f}", *shares, duration(seconds), gain])
    header = ["Path", "Peak", "Variance", "Gradient", "Curvature", "Selection", "Gain"]
    print_table("Kernels, in GFLOP/s and as a share of the path's peak", header, rows)
