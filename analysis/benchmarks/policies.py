"""Policies that react: the time and memory of a whole run of rules."""

import tempfile
from pathlib import Path

import scsim
from analysis.benchmarks.processes import Cost, as_file, command
from analysis.benchmarks.table import Row
from analysis.networks import Document, chain_medium, chain_small

RULES = "--set=policy=rules"


def measure(quick: bool) -> list[Row]:
    (small_name, small), (medium_name, medium) = chain_small(), chain_medium()
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)

        def run(problem: Path | Document, *words: str) -> tuple[Cost, str]:
            words = "run", as_file(problem, folder), *words
            cost = command(folder, *words, repeats=1 if quick else 3)
            profit = scsim.open_result(folder / "result.nc")["expected_profit"].item()
            memory = f"{cost.all_megabytes:,.0f} MB in all"
            return cost, f"{cost.seconds:.1f} s, {memory}; it earns {profit:,.0f}"

        command(folder, "run", as_file(small, folder), RULES, "--set=search.evaluations=1")
        cost, said = run(small, RULES)
        rows = [Row(f"Rules on {small_name}", said, "", "30 s", cost.seconds <= 30)]
        two, said = run(medium, RULES)
        met = two.seconds <= 120 and two.all_megabytes <= 2000
        rows.append(Row(f"Rules on {medium_name}", said, "", "120 s, 2 GB", met))
    return rows
