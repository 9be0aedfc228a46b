# %% [markdown]
# # Ten questions of a planner, answered with xarray
#
# Run it with `python -m analysis.tour`, or cell by cell in an editor that knows `# %%`.
# A saved result needs no scsim: `plan = xarray.open_dataset("result.nc")`.

# %%
import xarray as xr

import scsim


def tell(question: str, answer: xr.DataArray) -> None:
    rounded = answer.round(0).astype(int) if (abs(answer) > 1).any() else answer.round(3)
    print(
        question, rounded.to_pandas().to_string() if answer.ndim else rounded.item(), "", sep="\n"
    )


plan = scsim.run("sanitiser", ray="off")
levels = {"reliability.default": [0.8, 0.9, 0.95, 0.99]}
sweep = scsim.sweep("sanitiser", levels, ray="off").sel(repeat=0)

# %%
expanded = plan.production.sel(plant=plan.expanded)
tell("1. Which plants do I expand, and what do they make?", expanded)

# %%
orders = plan.supply.sum("plant").sel(supplier=plan.contracted)
tell("2. What do I order from whom, and when?", orders)

# %%
emergency_share = orders.where(orders.emergency).sum("supplier") / orders.sum("supplier")
tell("3. What share of it comes from emergency suppliers?", emergency_share)

# %%
unserved = (plan.demand_limit - plan.delivery.sum("plant")).sum("period")
tell("4. Which three retailers go shortest, in units?", unserved.sortby(-unserved)[:3])

# %%
profit_range = plan.realised_profit.quantile([0.05, 0.5, 0.95])
tell("5. What will I earn in a bad, a usual and a good future?", profit_range)

# %%
chance_of_budget = (plan.realised_profit >= 1_600_000).mean()
tell("6. How likely am I to earn the 1.6 million in my budget?", chance_of_budget)

# %%
worst = plan.realised_profit <= plan.realised_profit.quantile(0.1)
drift = plan.realised.where(worst).mean("scenario") - plan.planned
tell("7. In the worst tenth of futures, how far is each account from its plan?", drift)

# %%
falls_short = (plan.drawn_supplier_capacity < orders).any("period")
tell("8. How often does each supplier fall short at least once?", falls_short.mean("scenario"))

# %%
holds = plan[["joint_reliability_low", "joint_reliability", "joint_reliability_high"]]
tell("9. How often does the whole plan hold, and how sure is that?", holds.to_dataarray())

# %%
cost = sweep.expected_profit.sel(reliability_default=0.8) - sweep.expected_profit
tell("10. What does a higher level cost me in expected profit?", cost)
