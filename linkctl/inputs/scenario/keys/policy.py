"""The [policy] table."""

from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from linkctl.base import wording
from linkctl.base.errors import did_you_mean
from linkctl.inputs.scenario.keys.idle import Idle
from linkctl.inputs.scenario.keys.section import KeyProblem, Section

# Each built-in policy and the keys of [policy] that it takes.
BUILT_IN: dict[str, tuple[str, ...]] = {
    "adaptive": ("outage_price",),
    "tmos": ("threshold_db",),
    "table": (),
    "margin": ("threshold_db", "margin_db"),
    "hysteresis": ("threshold_db", "margin_db", "hysteresis_db"),
    "olla": ("threshold_db", "step_db", "loss_target"),
    "fixed": ("threshold_db", "mode"),
    "all-beams": ("mode",),
    "lookup": ("uncertainty_db",),
    "oracle": (),
}


def options_of(name: str) -> tuple[str, ...]:
    """The keys of [policy] that the policy of this name takes."""
    if name in BUILT_IN:
        return BUILT_IN[name]
    return ("deadline_s",) if name.startswith(("exec:", "lib:")) else ("options",)


def takers_of(option: str) -> str:
    """For the end of a message: the built-in policies that have an option, if any has."""
    names = [name for name, options in BUILT_IN.items() if option in options]
    return f"; it belongs to {wording.listed(names)}" if names else ""


class PolicyChoice(Section):
    name: str = "adaptive"
    threshold_db: Annotated[float | None, Idle.NO_SELECTION] = Field(None, ge=-200, le=1000)
    margin_db: float | None = Field(None, ge=-50, le=100)
    hysteresis_db: float | None = Field(None, ge=0, le=50)
    step_db: float | None = Field(None, gt=0, le=10)
    loss_target: float | None = Field(None, gt=0, lt=1)
    uncertainty_db: float | None = Field(None, ge=0, le=6)
    outage_price: float | None = Field(None, ge=0, le=1e6)
    mode: int | None = Field(None, ge=1)
    deadline_s: float | None = Field(None, gt=0, le=3600)
    options: dict[str, Any] | None = None

    @field_validator("name")
    @classmethod
    def _check_name(cls, name: str) -> str:
        if ":" in name:
            if name.partition(":")[0] in BUILT_IN:
                raise ValueError("give a built-in policy's options as keys of their own, beside name")
            return name
        word = name.strip().lower().replace("_", "-")
        if word not in BUILT_IN:
            hint = "name the class too, as in file.py:Class" if word.endswith(".py") else ""
            hint = f"write lib:{name.strip()}" if word.endswith((".so", ".dylib")) else hint
            raise ValueError(f"no policy is called {name!r}; {hint or did_you_mean(word, BUILT_IN)}")
        return word

    @model_validator(mode="after")
    def _check(self) -> Self:
        # threshold_db may always be given: `analyze` and other policies on the same scenario use it.
        for key in self.model_dump(exclude_none=True).keys() - {"name", "threshold_db", *options_of(self.name)}:
            takes = ", ".join(options_of(self.name)) or "no options"
            raise KeyProblem(key, f"is not an option of policy {self.name}, which takes {takes}{takers_of(key)}")
        return self

    @property
    def arguments(self) -> dict[str, Any]:
        """The options that are given and that this policy takes."""
        return self.model_dump(exclude_none=True, include=set(options_of(self.name)))
