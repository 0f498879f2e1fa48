"""Each instruction set against the machine's peak, and against the portable path."""

from collections import defaultdict

from sklearn_pqml import PenalizedARCHCV, PenalizedARCHRegressor
from sklearn_pqml._kernels.kernels import (
    instruction_sets,
    operations_per_second,
    use_instruction_set,
)

from .._tools import best_times, print_table, sp500

# The kernel, its number of terms, repeats that take about a millisecond, and the rows
# between lags. The last is a control, in which no load straddles two cache lines.
KERNELS = {
    "Peak": ("saturate", 130, 200, 1),
    "Variance": ("combine", 130, 200, 1),
    "Gradient": ("correlate", 130, 200, 1),
    "Curvature": ("gram", 44, 30, 1),
    "Aligned": ("combine", 130, 200, 8),
}


def report() -> None:
    y, paths = sp500().to_numpy(), instruction_sets()
    rates: dict[tuple[str, str], float] = defaultdict(float)
    for _ in range(200):
        for path in paths:
            use_instruction_set(path)
            for kernel, arguments in KERNELS.items():
                rate = operations_per_second(*arguments) / 1e9
                rates[path, kernel] = max(rates[path, kernel], rate)

    def select(path: str) -> None:
        use_instruction_set(path)
        PenalizedARCHCV(PenalizedARCHRegressor(130)).fit(y)

    times = best_times(*(lambda path=path: select(path) for path in paths), rounds=5)
    use_instruction_set(paths[-1])
    rows = []
    for path, (seconds, _) in zip(paths, times, strict=True):
        peak, *others = (rates[path, kernel] for kernel in KERNELS)
        shares = [f"{rate:.1f} ({rate / peak:.0%})" for rate in others]
        gain = f"{times[0][0] / seconds:.1f}x"
        rows.append([path, f"{peak:.1f}", *shares, gain])
    header = ["Path", *KERNELS, "Gain"]
    print_table("Kernels, in GFLOP/s and as a share of the path's peak", header, rows)
