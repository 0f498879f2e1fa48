"""Tables 1 and 2 of Nielsen and Rahbek, and the experiments that they could not run.

Figures are in per cent, with Monte Carlo standard errors in brackets. Every sample has
its own seed, so no figure depends on the number of workers or on the parts chosen.
"""

import argparse
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed
from tqdm import tqdm

from benchmarks._paper_methods import MEASURES, Design, replicate
from benchmarks._paper_published import TABLE_1, TABLE_2
from benchmarks._tools import print_table

Choice = tuple[str, str]  # a method and a criterion
# For each design and choice, a value of each measure in each replication.
Results = dict[tuple[Design, Choice], dict[str, np.ndarray]]

SIZES = {f"n = {n}": Design(n) for n in (500, 1000, 2000)}
WIDTHS = {f"{terms} terms": Design(terms=terms) for terms in (12, 18, 24, 36)}
STRESSES = {
    "paper's design": Design(),
    "correlated": Design(correlation=0.8),
    "Student-t(5)": Design(df=5),
}
SEARCHES = ("PGSS-SCAD", "P-SCAD", "Stepwise", "Exhaustive")
PENALTIES = ("P-LASSO", "P-SCAD", "P-MCP", "P-hard", "P-adaptive")
COLUMNS = {
    "false_lag": "False alpha = 0",
    "true_lag": "True alpha = 0",
    "false_x": "False xi = 0",
    "true_x": "True xi = 0",
    "error": "Average error",
}


class Part(NamedTuple):
    title: str
    designs: dict[str, Design]
    choices: Sequence[Choice]
    report: Callable[["Part", Results], None]
    published: dict[Choice, tuple[float, ...]] | None = None


def estimate(values: np.ndarray) -> str:
    return f"{values.mean():.1f} ({values.std(ddof=1) / len(values) ** 0.5:.2f})"


def label(choice: Choice) -> str:
    method, criterion = choice
    return f"{method}, {criterion.upper()}" if criterion else method


def report_columns(part: Part, results: Results) -> None:
    """The paper's five columns, with the published average error if there is one."""
    for i, (name, design) in enumerate(part.designs.items()):
        rows = [
            [label(choice), *(estimate(results[design, choice][c]) for c in COLUMNS)]
            + ([part.published[choice][i]] if part.published else [])
            for choice in part.choices
        ]
        header = ["Method", *COLUMNS.values()] + ["Paper"] * bool(part.published)
        print_table(f"{part.title}: {name}", header, rows)
    if len(part.designs) > 1:
        report_errors(part, results)


def report_errors(part: Part, results: Results) -> None:
    header, rows = ["Method"], [[label(choice)] for choice in part.choices]
    for i, (name, design) in enumerate(part.designs.items()):
        header += [name] + ["Paper"] * bool(part.published)
        for row, choice in zip(rows, part.choices, strict=True):
            row.append(estimate(results[design, choice]["error"]))
            row += [str(part.published[choice][i])] if part.published else []
    print_table(f"{part.title}: average errors", header, rows)


def report_searches(part: Part, results: Results) -> None:
    rows = []
    for design, choice in product(part.designs.values(), part.choices):
        cell, best = results[design, choice], results[design, ("Exhaustive", "bic")]
        optimal = 100.0 * (cell["value"] < best["value"] + 1e-6)
        shares = map(estimate, (cell["error"], cell["found"], optimal))
        rows.append([design.terms, choice[0], *shares, f"{cell['n_fits'].mean():.0f}"])
    header = ["Terms", "Search", "Average error", "True model", "Lowest BIC", "Fits"]
    print_table(part.title, header, rows)


PARTS = {
    "table1": Part("Table 1", SIZES, list(TABLE_1), report_columns, TABLE_1),
    "table2": Part("Table 2", WIDTHS, list(TABLE_2), report_columns, TABLE_2),
    "log10": Part(
        "Exhaustive search at a price of log10(n) per term",
        SIZES,
        [("Exhaustive", "log10")],
        report_columns,
    ),
    "searches": Part(
        "Searches under BIC", WIDTHS, list(product(SEARCHES, ["bic"])), report_searches
    ),
    "penalties": Part(
        "Penalties",
        STRESSES,
        [(m, c) for c in ("aic", "hqic", "bic") for m in PENALTIES]
        + [("Exhaustive", "bic")],
        report_columns,
    ),
    "cv": Part(
        "Cross-validation", {"n = 1000": Design()}, [("P-SCAD", "cv")], report_columns
    ),
}


def _timed(*task: object) -> tuple[np.ndarray, list[str], float]:
    start = time.process_time()
    return *replicate(*task), time.process_time() - start


def simulate(parts: Iterable[Part], replications: int, n_jobs: int) -> Results:
    """Run what the parts need; a cell that several of them share is computed once."""
    wanted: dict[Design, list[Choice]] = defaultdict(list)
    for part in parts:
        for design in part.designs.values():
            wanted[design] += [c for c in part.choices if c not in wanted[design]]
    tasks = [(d, r, wanted[d]) for r in range(replications) for d in wanted]
    done = Parallel(n_jobs, return_as="generator")(delayed(_timed)(*t) for t in tasks)
    rows, warned, seconds = zip(
        *tqdm(done, total=len(tasks), unit="sample"), strict=True
    )
    notes = [note for each in warned for note in each]
    print(f"{len(tasks):,} samples, {sum(seconds) / 60:.1f} CPU minutes")
    print(f"{len(notes)} convergence warnings", *notes, sep="\n")
    results = {}
    for i, (design, choices) in enumerate(wanted.items()):
        cells = np.stack(rows[i :: len(wanted)], axis=-1)
        for choice, cell in zip(choices, cells, strict=True):
            results[design, choice] = dict(zip(MEASURES, cell, strict=True))
    return results


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--replications", type=int, default=1000)
    parser.add_argument("--jobs", type=int, default=-1, help="default: every core")
    args = parser.parse_args()
    if args.replications < 2:
        parser.error("a standard error needs at least 2 replications")
    parts = [PARTS[name] for name in args.parts]
    results = simulate(parts, args.replications, args.jobs)
    for part in parts:
        part.report(part, results)


if __name__ == "__main__":
    main()
