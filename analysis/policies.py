"""Every policy on one problem, all tested on the same scenarios.

python -m analysis.policies [PROBLEM]
"""

import time

import click
import xarray as xr

import scsim

POLICIES: dict[str, dict[str, object]] = {
    "Fixed plan, at its default levels": {},
    "Fixed plan, `objective: expected`": {"objective": "expected"},
    "`rules`": {"policy": "rules"},
    "`replan` on means": {"policy": "replan", "replan.tune": False},
    "`replan`, tuned": {"policy": "replan"},
}


@click.command(help=__doc__)
@click.argument("problem", default="bikes")
@click.option("--scenarios", default=300, help="On which each policy is tested.")
def main(problem: str, scenarios: int) -> None:
    click.echo(
        "| Policy | Mean profit | Worst tenth | Demand met | Regret | Emergency contracts "
        f"| CPU seconds |\n|---{'|--:' * 6}|"
    )
    for name, overrides in POLICIES.items():
        started = time.process_time()
        result = scsim.run(
            problem, overrides={**overrides, "scenarios.validation": scenarios}, ray="off"
        )
        profit, regret = _with_interval(result, "expected_profit"), _with_interval(result, "regret")
        contracts = (result["used"] & (result["kind"] == "emergency_supplier")).sum().item()
        click.echo(
            f"| {name} | {profit} | {result['cvar_profit'].item():,.0f} "
            f"| {result['fill_rate'].mean().item():.1%} | {regret} | {contracts} "
            f"| {time.process_time() - started:.0f} |"
        )


def _with_interval(result: xr.Dataset, name: str) -> str:
    value = result[name].item()
    return f"{value:,.0f} ± {result[f'{name}_high'].item() - value:,.0f}"


if __name__ == "__main__":
    main()
