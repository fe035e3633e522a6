"""The `kind` tables of a scenario file, and the `abm` class that each stands for. They read and write both ways."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import abm
from abm.errors import InputError, suggest
from abm.shocks import ShareShock
from scenarios.strict import brief, check_keys

DEGREES: dict[str, type] = {
    "regular": abm.Regular,
    "poisson": abm.Poisson,
    "powerlaw": abm.PowerLaw,
    "table": abm.DegreeTable,
}
THRESHOLDS: dict[str, type] = {
    "fixed": abm.Fixed,
    "capped": abm.Capped,
    "fraction": abm.Fraction,
    "linear": abm.Linear,
    "power": abm.Power,
    "smoothstep": abm.Smoothstep,
    "column": abm.Column,
}
RULES: dict[str, type] = {
    "none": abm.NoRule,
    "giant": abm.GiantComponent,
    "kcore": abm.KCore,
    "mass": abm.Mass,
}
ORDERS: dict[str, type[ShareShock]] = {
    "random": abm.RandomShock,
    "degree": abm.DegreeShock,
    "localized": abm.LocalizedShock,
}
_TYPES = {"pmf": list, "q": list, "name": str, "liabilities": str, "external": bool}


def from_table(table: Any, kinds: Mapping[str, type]) -> Any:
    """
    >>> from_table({"kind": "poisson", "mean": 4}, DEGREES)
    Poisson(mean=4)
    """
    if not isinstance(table, dict):
        example = table if isinstance(table, str) and table in kinds else next(iter(kinds))
        raise InputError(f'must be a table such as {{ kind = "{example}" }}, not {brief(table)}.')
    if "kind" not in table:
        check_keys(table, ["kind", *(key for cls in kinds.values() for key in _keys(cls))])
        raise InputError(f"the key 'kind' is missing. {suggest('', kinds)}")
    if not isinstance(table["kind"], str) or table["kind"] not in kinds:
        raise InputError(f"unknown kind {brief(table['kind'])}. {suggest(str(table['kind']), kinds)}")
    return construct(kinds[table["kind"]], table, also=["kind"])


def construct(cls: type, table: dict[str, Any], also: list[str]) -> Any:
    keys = _keys(cls)
    check_keys(table, [*also, *keys])
    arguments = {key: value for key, value in table.items() if key not in also}
    for key, required in keys.items():
        if required and key not in arguments:
            raise InputError(f"the key {key!r} is missing. Add it.")
        if key in arguments and not isinstance(arguments[key], _TYPES.get(key, object)):
            expected = {list: "a list in [brackets]", str: "text in quotes", bool: "true or false"}[_TYPES[key]]
            raise InputError(f"{key} must be {expected}, not {brief(arguments[key])}.")
    if "threshold" in arguments:
        try:
            arguments["threshold"] = from_table(arguments["threshold"], THRESHOLDS)
        except InputError as error:
            raise InputError(f"threshold: {error}") from None
    return cls(**arguments)


def to_table(value: Any, kinds: Mapping[str, type]) -> dict[str, Any]:
    """
    >>> to_table(abm.KCore(abm.Fixed(2)), RULES)
    {'kind': 'kcore', 'threshold': {'kind': 'fixed', 'k': 2}}
    """
    return {"kind": kind_of(value, kinds), **arguments_of(value)}


def kind_of(value: Any, kinds: Mapping[str, type]) -> str:
    for kind, cls in kinds.items():
        if type(value) is cls:
            return kind
    name = "a function r(j, k)" if isinstance(value, abm.Drawn) else type(value).__name__
    raise InputError(f"A scenario file cannot hold {name}, which is code. Keep it in a script.")


def arguments_of(value: Any) -> dict[str, Any]:
    """What it was made with, defaults aside."""
    if isinstance(value, abm.KCore):
        return {"threshold": to_table(value.threshold, THRESHOLDS)}
    fields = sorted(dataclasses.fields(value), key=lambda field: bool(field.kw_only))
    given = {field.name: getattr(value, field.name) for field in fields if getattr(value, field.name) != field.default}
    return {key: list(one) if isinstance(one, tuple) else one for key, one in given.items()}


def _keys(cls: type) -> dict[str, bool]:
    """Each argument of a class, and whether it must be given."""
    if cls is abm.KCore:
        return {"threshold": True}
    return {field.name: field.default is dataclasses.MISSING for field in dataclasses.fields(cls)}
