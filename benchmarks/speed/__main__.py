"""Print the speed and memory tables: python -m benchmarks.speed [part ...]"""

import argparse
import os
import platform
from importlib.metadata import version

from threadpoolctl import threadpool_limits

from sklearn_pqml._kernels.kernels import instruction_sets

from . import kernels, peers, scale, searches, updates, warm, workers

PARTS = {
    "peers": peers,
    "searches": searches,
    "workers": workers,
    "kernels": kernels,
    "scale": scale,
    "updates": updates,
    "warm": warm,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}")
    parts = parser.parse_args().parts or list(PARTS)
    if unknown := set(parts) - set(PARTS):
        parser.error(f"unknown parts: {', '.join(sorted(unknown))}")
    packages = ("arch", "scivol", "nextstat", "numpy", "scipy", "scikit-learn")
    print(
        f"{platform.system()} {platform.machine()}, {os.cpu_count()} CPUs, "
        f"{instruction_sets()[-1]}, Python {platform.python_version()}"
    )
    print(", ".join(f"{name} {version(name)}" for name in packages))
    with threadpool_limits(1):
        for part in parts:
            PARTS[part].report()


if __name__ == "__main__":
    main()
