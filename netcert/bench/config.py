"""A benchmark file, read and checked in full before anything runs.

A setting is looked up in a method's entry, then in its experiment, then at the top of the file.
"""

import itertools
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from netcert.bench.measurement import Terms
from netcert.bench.methods import METHODS, Method
from netcert.errors import InputError
from netcert.families import FAMILIES, Parameter, generate
from netcert.families.parameters import count, positive
from netcert.formats import load, source_files
from netcert.formats.messages import quoted, suggestion
from netcert.formats.yaml.settings import Settings, read_settings
from netcert.machine import available_cores
from netcert.model import System
from netcert.options import ANALYSES, Options
from netcert.result import Analysis

_TERMS = ("lyapunov", "tol", "max_iter", "threads")
_METHOD_KEYS = ("method", "label", *_TERMS)
_EXPERIMENT_KEYS = (
    *("title", "family", "parameters", "model", "analysis", "methods"),
    *("time_limit", "memory_limit", *_TERMS),
)

_TOL = Parameter("tol", float, 1e-5, "", above=0, below=1)
_TIME_LIMIT = positive("time_limit", 300.0, "")
_MEMORY_LIMIT = positive("memory_limit", 4.0, "")
MOST_MODELS = 10_000


@dataclass(frozen=True)
class Entrant:
    label: str
    method: Method
    terms: Terms


@dataclass(frozen=True)
class Experiment:
    """`models` holds what to give `build` for each model. The limits are for one run."""

    title: str
    family: str | None
    models: list[dict[str, Any]]
    build: Callable[..., System]
    analyses: list[Analysis]
    entrants: list[Entrant]
    seconds: float
    memory: float
    files: list[Path]  # all that the models are read from

    @property
    def runs(self) -> int:
        return len(self.models) * len(self.analyses) * len(self.entrants)


def read_config(path: str) -> list[Experiment]:
    top = read_settings(path, ("experiments", *_EXPERIMENT_KEYS))
    entries = _setting([top], "experiments", _mappings) or [top]
    experiments: dict[str, Experiment] = {}
    for entry in entries:
        if entry is not top:
            entry.require_known(_EXPERIMENT_KEYS)
        experiment = _experiment([entry, top], Path(path).parent)
        if experiments.setdefault(experiment.title, experiment) is not experiment:
            raise InputError(
                f"{entry.place()}: a second experiment is called {quoted(experiment.title)}; "
                "give each its own title"
            )
    return list(experiments.values())


def _experiment(layers: list[Settings], folder: Path) -> Experiment:
    source = next((each for each in layers if "model" in each or "family" in each), layers[0])
    if "model" in source:
        if "family" in source or "parameters" in layers[0]:
            raise InputError(f"{source.place('model')}: a model file takes no family or parameters")
        loaded = source.checked("model", partial(_files, folder))
        family, models = None, [{"model": name} for name in loaded]
        title, build = ", ".join(loaded), partial(_loaded, loaded)
        files = [file for name in loaded for file in source_files(folder / name)]
    else:
        title = family = _setting(layers, "family", partial(_one_of, "family", FAMILIES))
        models = _models(family, _setting(layers, "parameters", _parameters), layers[0], folder)
        build = partial(generate, family)
        files = [each for model in models for each in model.values() if isinstance(each, Path)]
    entries = _setting(layers, "methods", _methods)
    entrants = [_entrant(entry, layers) for entry in entries]
    if len({each.label for each in entrants}) < len(entrants):
        raise InputError(f"{layers[0].place()}: a method is listed twice; give each a `label`")
    return Experiment(
        title=str(layers[0].get("title") or title),
        family=family,
        models=models,
        build=build,
        analyses=_setting(layers, "analysis", _analyses),
        entrants=entrants,
        seconds=_setting(layers, "time_limit", _TIME_LIMIT.checked),
        memory=1e9 * _setting(layers, "memory_limit", _MEMORY_LIMIT.checked),
        files=files,
    )


def _entrant(entry: Settings | str, layers: list[Settings]) -> Entrant:
    if isinstance(entry, Settings):
        entry.require_known(_METHOD_KEYS)
        name, layers = _setting([entry], "method", _method), [entry, *layers]
        label = str(entry.get("label") or name)
    else:
        name = label = entry
    terms = Terms(
        lyapunov=_setting(layers, "lyapunov", _pattern),
        tol=_setting(layers, "tol", _TOL.checked),
        max_iter=_setting(layers, "max_iter", count("max_iter", None, "").checked),
        threads=_setting(layers, "threads", count("threads", available_cores(), "").checked),
    )
    return Entrant(label, METHODS[name], terms)


def _models(family: str, given: Settings | None, entry: Settings, folder: Path) -> list[dict]:
    """Every combination of the parameters that are lists. The last one varies fastest."""
    declared = {each.name: each for each in FAMILIES[family].parameters}
    if given is not None:
        given.require_known(declared)
    names = [*(given or ()), *(name for name, each in declared.items() if each.required)]
    choices = {
        name: _setting([given or entry], name, partial(_values, declared[name], folder))
        for name in names
    }
    combinations = list(itertools.islice(itertools.product(*choices.values()), MOST_MODELS + 1))
    if len(combinations) > MOST_MODELS:
        raise InputError(f"{entry.place('parameters')}: these make over {MOST_MODELS:,} models")
    return [dict(zip(choices, values, strict=True)) for values in combinations]


def _files(folder: Path, value: Any) -> dict[str, System]:
    loaded = {}
    for name in _as_list(value):
        if not isinstance(name, str):
            raise InputError("model must be the name of a file, or a list of them")
        loaded[name] = load(folder / name)
        if loaded[name].dt is not None:
            raise InputError(f"{name} is in discrete time, which the peers do not take")
    return loaded


def _loaded(systems: dict[str, System], model: str) -> System:
    return systems[model]


def _setting(layers: Sequence[Settings], key: str, checked: Callable[[Any], Any]) -> Any:
    """The innermost value of a key, or None, checked. A complaint gets the key's place."""
    layer = next((each for each in layers if key in each), layers[0])
    return layer.checked(key, checked)


def _as_list(value: Any) -> list[Any]:
    if value == []:
        raise InputError("this list is empty")
    return value if isinstance(value, list) else [value]


def _one_of(what: str, choices: Collection[str], value: Any) -> str:
    if value is None:
        raise InputError(f"no {what} is given. The choices are: {', '.join(choices)}")
    if str(value).lower() not in choices:
        hint = suggestion(str(value), choices)
        raise InputError(f"there is no {what} {quoted(str(value))}. {hint}")
    return str(value).lower()


_method = partial(_one_of, "method", METHODS)


def _methods(value: Any) -> list[Settings | str]:
    return [each if isinstance(each, Settings) else _method(each) for each in _as_list(value)]


def _analyses(value: Any) -> list[str]:
    return list(dict.fromkeys(_one_of("analysis", ANALYSES, each) for each in _as_list(value)))


def _mappings(value: Any) -> list[Settings]:
    if value is not None and not all(isinstance(each, Settings) for each in _as_list(value)):
        raise InputError("each experiment must be a mapping, such as `- family: chain`")
    return [] if value is None else _as_list(value)


def _parameters(value: Any) -> Settings | None:
    if not isinstance(value, Settings | None):
        raise InputError("parameters must be a mapping, such as {n: [20, 40], seed: [0, 1]}")
    return value


def _pattern(value: Any) -> str:
    pattern = Options(lyapunov="block" if value is None else value).lyapunov
    if pattern == "auto":
        raise InputError("lyapunov cannot be auto here: the methods must solve the same LMI")
    return pattern


def _values(parameter: Parameter, folder: Path, value: Any) -> list[Any]:
    values = list(dict.fromkeys(map(parameter.checked, _as_list(value))))
    if parameter.kind is not Path:
        return values
    for path in values:
        if not (folder / path).is_file():
            raise InputError(f"there is no file {folder / path}")
    return [folder / path for path in values]
