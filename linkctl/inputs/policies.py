"""Make the policy that a name stands for."""

import importlib
import inspect
import sys
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

from linkctl.base.errors import InputError, PolicyError, did_you_mean
from linkctl.control.policies.adaptive.policy import Adaptive
from linkctl.control.policies.faults import FAULTS, authors_traceback
from linkctl.control.policies.hysteresis import Hysteresis
from linkctl.control.policies.interface import Feedback, LinkInfo, Policy
from linkctl.control.policies.library.policy import Library
from linkctl.control.policies.lookup import Lookup
from linkctl.control.policies.olla import Olla
from linkctl.control.policies.program import Program
from linkctl.control.policies.table.policy import TablePolicy
from linkctl.control.policies.thresholds import AllBeams, Fixed, Margin, Tmos
from linkctl.inputs.scenario.keys.policy import PolicyChoice
from linkctl.inputs.scenario.schema import Scenario
from linkctl.inputs.scenario.validate import script
from linkctl.inputs.sibling_imports import import_from


class Oracle:
    """The yardstick. No policy can reach the true SNR, so the engine itself fills in this one's modes."""

    def reset(self, link: LinkInfo) -> None:
        pass

    def decide(self, feedback: Feedback) -> list[int]:
        raise PolicyError("the oracle decides from the true SNR, which only the engine has")


BUILT_IN: dict[str, Callable[..., Policy]] = {
    "adaptive": Adaptive,
    "tmos": Tmos,
    "table": TablePolicy,
    "margin": Margin,
    "hysteresis": Hysteresis,
    "olla": Olla,
    "fixed": Fixed,
    "all-beams": AllBeams,
    "lookup": Lookup,
    "oracle": Oracle,
}

PolicyLike = str | Policy | type[Any]


def name_of(policy: PolicyLike) -> str:
    """A policy as `--policy` would name it."""
    if isinstance(policy, str):
        return policy
    kind = policy if isinstance(policy, type) else type(policy)
    return f"{kind.__module__}:{kind.__name__}"


def own_policy(policy: PolicyLike | None) -> Policy | None:
    """The object to run, if the policy is given as a class or an instance rather than by name."""
    if policy is None or isinstance(policy, str):
        return None
    name = name_of(policy)
    return instantiate(policy, name, {}) if isinstance(policy, type) else with_interface(policy, name)


def label_of(choice: PolicyChoice) -> str:
    """The policy as `--policy` would name it."""
    options = choice.options or (choice.arguments if choice.name in BUILT_IN else {})
    listed = ",".join(f"{key}={f'{value:g}' if isinstance(value, float) else value}" for key, value in options.items())
    return f"{choice.name}:{listed}" if listed else choice.name


def require_allowed(scenario: Scenario) -> None:
    """Refuse code that only the scenario's file names, for its start or for any event."""
    for name in (scenario.policy.name, *(later.policy.name for _, later in script(scenario))):
        if name not in BUILT_IN and name not in scenario.origin.allowed_code:
            raise InputError(
                f"{scenario.origin.source}: policy.name: {name!r} is code, and a scenario file never runs code "
                "by itself; if you trust it, name it with --policy"
            )


def make_policy(settings: Scenario) -> Policy:
    require_allowed(settings)
    choice = settings.policy
    if choice.name in BUILT_IN:
        return BUILT_IN[choice.name](**choice.arguments)
    if choice.name.startswith("exec:"):
        return Program(choice.name.removeprefix("exec:"), **choice.arguments)
    if choice.name.startswith("lib:"):
        return Library(choice.name.removeprefix("lib:"), **choice.arguments)
    return instantiate(find_class(choice.name), choice.name, choice.options or {})


def instantiate(kind: Callable[..., Any], name: str, options: dict[str, Any]) -> Policy:
    try:
        inspect.signature(kind).bind(**options)
    except TypeError as error:
        raise InputError(f"policy {name}: cannot be made with the options given: {error}") from None
    except ValueError:
        pass  # a compiled class may have no signature to check
    try:
        return with_interface(kind(**options), name)
    except FAULTS as error:
        raise PolicyError(f"policy {name} could not be made: {authors_traceback(error)}") from None


def with_interface(policy: Any, name: str) -> Policy:
    for method in ("reset(self, link)", "decide(self, feedback)"):
        if not callable(getattr(policy, method.partition("(")[0], None)):
            raise PolicyError(f"{name} has no method {method}")
    checked: Policy = policy
    return checked


def policy_file(name: str) -> Path | None:
    """The file that `file.py:Class` names."""
    where = name.rpartition(":")[0]
    return Path(where) if where.endswith(".py") and not name.startswith(("exec:", "lib:")) else None


def find_class(name: str, folder: Path | None = None) -> Callable[..., Any]:
    """As for a script, modules beside the file can be imported; with no file, those in `folder` or the working one."""
    where, _, attribute = name.rpartition(":")
    file = policy_file(name)
    if file and not file.is_file():
        raise InputError(f"policy {name}: there is no file {file}")
    if not file and not all(part.isidentifier() for part in where.split(".")):
        raise InputError(f"policy {name}: write it as file.py:Class, package.module:Class, lib:FILE.so or exec:COMMAND")
    import_from(file.resolve().parent if file else folder or Path.cwd())
    try:
        module = _run_file(file) if file else importlib.import_module(where)
    except FAULTS as error:
        if isinstance(error, ModuleNotFoundError) and not file and f"{where}.".startswith(f"{error.name}."):
            raise InputError(f"policy {name}: there is no module {where}") from None
        raise PolicyError(f"policy {name} could not be loaded: {authors_traceback(error)}") from None
    kind = getattr(module, attribute, None)
    if not callable(kind):
        classes = [key for key, value in vars(module).items() if inspect.isclass(value)]
        raise InputError(f"policy {name}: {where} has no class {attribute!r}; {did_you_mean(attribute, classes)}")
    found: Callable[..., Any] = kind
    return found


def _run_file(file: Path) -> ModuleType:
    """Run the file afresh each time, so that no state passes from one run to the next."""
    module = ModuleType(f"linkctl_policy_{file.stem}")
    module.__file__ = str(file)
    sys.modules[module.__name__] = module
    exec(compile(file.read_bytes(), str(file), "exec", dont_inherit=True), vars(module))
    return module
