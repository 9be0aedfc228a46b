"""Everything about a problem that is not the network. Kept as given; `auto` resolves on use."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, field_validator, model_validator

MOST_SCENARIOS = 10_000_000
POLICY_NAMES: list[Any] = ["fixed", "rules", "replan"]  # all but the first react

Auto = Literal["auto"]
Level = Annotated[float, Field(ge=0, le=1)]
Scenarios = Annotated[int, Field(ge=2, le=MOST_SCENARIOS)]


class _Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Reliability(_Frozen):
    """How often the plan's orders must fit within what turns up."""

    default: Level | Auto = Field(default="auto", description="Level of every capacity.")
    suppliers: Level | Auto = Field(default="auto", description="Level of regular suppliers.")
    emergency_suppliers: Level | Auto = Field(
        default="auto", description="Level of emergency suppliers."
    )
    plants: Level | Auto = Field(default="auto", description="Level of plants.")
    warehouses: Level | Auto = Field(default="auto", description="Level of warehouses.")
    lanes: Level | Auto = Field(default="auto", description="Level of lanes with a capacity.")
    demand: Level | Literal["auto", "mean"] = Field(
        default="auto",
        description="Plan for mean demand, or for demand that is reached at this level.",
    )
    joint: Annotated[float, Field(gt=0, lt=1)] | None = Field(
        default=None, description="Probability with which the whole plan must hold."
    )
    plant_limit: Literal["total", "parts"] = Field(
        default="total",
        description="Limit of an expanded plant: of the sum, or the sum of the limits.",
    )
    service: Annotated[float, Field(ge=0, lt=1)] | None = Field(
        default=None, description="Probability that a period's demand is all met at once."
    )
    fill: Annotated[float, Field(ge=0, lt=1)] | None = Field(
        default=None, description="Share of demand that is sold on time, on average."
    )


class Correlation(_Frozen):
    """A Gaussian copula over every drawn quantity."""

    common: Level = Field(
        default=0.0, description="Share of each shock that all sites have in common."
    )
    persistence: Level = Field(
        default=0.0, description="How much of a shock lasts into the next period."
    )


class ScenarioCounts(_Frozen):
    """How many futures are drawn."""

    planning: Scenarios | Auto = Field(
        default="auto", description="Scenarios that the search may see."
    )
    validation: Scenarios = Field(default=1000, description="Fresh scenarios that test the plan.")
    hindsight: Annotated[int, Field(ge=0, le=MOST_SCENARIOS)] | Auto = Field(
        default="auto", description="Validation scenarios that are also solved with hindsight."
    )
    store: bool | Auto = Field(
        default="auto", description="Keep the drawn values in the result; auto does up to 50 MB."
    )


class Rules(_Frozen):
    """For `policy: rules`."""

    constant: bool = Field(default=False, description="Use the same rule in every period.")


class Replan(_Frozen):
    """For `policy: replan`."""

    horizon: Annotated[int, Field(ge=1)] | None = Field(
        default=None, description="Periods that each new plan covers; by default all that are left."
    )
    tune: bool = Field(default=True, description="Tune buffers, rather than plan on plain means.")


class Migration(_Frozen):
    """How islands share their best candidates."""

    every: int = Field(default=10, ge=1, description="Generations between migrations.")
    size: int = Field(default=2, ge=0, description="Candidates that each island sends.")
    topology: Literal["ring", "full", "none"] = Field(
        default="full", description="Who sends to whom."
    )


class Search(_Frozen):
    """How a plan is found."""

    solver: Literal["auto", "ede", "exact"] = Field(
        default="auto", description="EDE_con, HiGHS alone, or whichever suits the problem."
    )
    encoding: Literal["limits", "flows"] = Field(
        default="limits", description="What the genes mean."
    )
    islands: int = Field(
        default=4, ge=1, le=4096, description="Populations, whatever the number of cores."
    )
    population: Annotated[int, Field(ge=4, le=100_000)] | Auto = Field(
        default="auto", description="Candidates on each island at the start."
    )
    evaluations: Annotated[int, Field(ge=1, le=10**15)] | Auto = Field(
        default="auto", description="Candidates scored, over all islands."
    )
    time_limit: Annotated[float, Field(gt=0)] | None = Field(
        default=None, description="Seconds of search and refinement."
    )
    bound_time: float = Field(default=10.0, ge=0, description="Seconds for the bound; 0 skips it.")
    migration: Migration = Migration()


class Settings(_Frozen):
    """The settings of a problem file."""

    seed: int = Field(default=0, ge=0, lt=2**63, description="Fixes every draw and the search.")
    policy: str = Field(
        default="fixed",
        description="A fixed plan, ordering rules, or a new plan each period.",
        json_schema_extra={"enum": POLICY_NAMES},
    )
    objective: Literal["planned", "expected", "cvar"] = Field(
        default="planned",
        description="Planned profit, mean realised profit, or that of the worst tail. A policy "
        "that reacts starts from `expected`.",
    )
    tail: float = Field(
        default=0.1, gt=0, le=1, description="Worst share of scenarios that CVaR averages."
    )
    reliability: Reliability = Reliability()
    correlation: Correlation = Correlation()
    scenarios: ScenarioCounts = ScenarioCounts()
    search: Search = Search()
    rules: Rules = Rules()
    replan: Replan = Replan()

    @field_validator("policy", mode="before")
    @classmethod
    def _is_a_policy(cls, name: Any) -> Any:
        choices: Any = Literal[*POLICY_NAMES]
        return name if name in POLICY_NAMES else TypeAdapter(choices).validate_python(name)

    @model_validator(mode="before")
    @classmethod
    def _objective_follows_policy(cls, given: Any) -> Any:
        reacts = isinstance(given, dict) and given.get("policy", "fixed") != "fixed"
        return {"objective": "expected", **given} if reacts else given

    @property
    def reacts(self) -> bool:
        return self.policy != "fixed"

    @property
    def joins_parts(self) -> bool:
        """Whether what is best for one independent part depends on how the others fare."""
        return self.objective == "cvar" or self.reliability.joint is not None

    def level(self, section: str) -> float:
        """The level promised for each of a section's constraints."""
        levels = self.reliability
        for level in (getattr(levels, section), levels.default, levels.joint):
            if isinstance(level, float):
                return level
        return 0.95 if self.objective == "planned" else 0.0

    def demand_level(self) -> float | None:
        """The level of demand, or None to plan for its mean."""
        level = self.reliability.demand
        if isinstance(level, float):
            return level
        return None if level == "mean" or self.objective == "planned" or self.reacts else 0.0
