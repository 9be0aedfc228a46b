"""Policies that react: the time and memory of a whole run, and what a second core adds."""

import tempfile
from pathlib import Path

import scsim
from analysis.benchmarks.processes import Cost, as_file, command
from analysis.benchmarks.table import Row
from analysis.networks import Document, chain_medium, chain_small

RULES, ON_MEANS = ("--set=policy=rules",), ("--set=policy=replan", "--set=replan.tune=false")


def measure(quick: bool) -> list[Row]:
    (small_name, small), (medium_name, medium) = chain_small(), chain_medium()
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)

        def run(problem: Path | Document, *words: str, cores: int = 2) -> tuple[Cost, str]:
            words = "run", as_file(problem, folder), *words
            cost = command(folder, *words, repeats=1 if quick else 3, cores=cores)
            profit = scsim.open_result(folder / "result.nc")["expected_profit"].item()
            memory = f"{cost.all_megabytes:,.0f} MB in all"
            return cost, f"{cost.seconds:.1f} s, {memory}; it earns {profit:,.0f}"

        command(folder, "run", as_file(small, folder), *RULES, "--set=search.evaluations=1")
        cost, said = run(small, *RULES)
        rows = [Row(f"Rules on {small_name}", said, "", "30 s", cost.seconds <= 30)]
        two, said = run(medium, *RULES)
        met = two.seconds <= 120 and two.all_megabytes <= 2000
        rows.append(Row(f"Rules on {medium_name}", said, "", "120 s, 2 GB", met))
        one, said = run(medium, *RULES, "--ray=off", cores=1)
        speed_up = f"{one.seconds / two.seconds:.2f}×, with the start of Ray"
        rows.append(Row("The same, two cores beside one", speed_up, said, "", None))
        cost, said = run(small, *ON_MEANS)
        rows.append(Row(f"Replanning {small_name} on means", said, "", "60 s", cost.seconds <= 60))
    return rows
