"""Importing and constructing a detector, and reading what it declares. This runs in its process."""

import functools
import importlib
import importlib.util
import inspect
import json
import pickle
import platform
import re
import sys
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

from maritad_bench import __version__
from maritad_bench.errors import MaritadError, unknown_name
from maritad_bench.harness.code_hash import hash_of_own_modules, read_source

_RECORDED_PACKAGES = {"numpy", "pyod", "scipy", "sklearn", "torch"}
_UNKNOWN = object()


class Plugin:
    """A detector's class (or a factory, or a ready instance), and the module that it came from."""

    def __init__(
        self, target: dict[str, Any], pickled: bytes, revive: Callable[[bytes], Any] = pickle.loads
    ) -> None:
        self._pickled, self._revive, self._is_used = pickled, revive, False
        self.name: str = target["name"]
        if target["search_first"] and sys.path[:1] != [target["search_first"]]:
            sys.path.insert(0, target["search_first"])
        loaded_before = set(sys.modules)
        if pickled:
            # Made a moment ago by the user's own session.
            self.maker = revive(pickled)
            named = getattr(self.maker, "func", self.maker)
            home = sys.modules.get(getattr(named, "__module__", ""))
        else:
            file, module = target["file"], target["module"]
            home = _import_file(Path(file)) if file else importlib.import_module(module)
            self.maker = _attribute(home, target["attribute"])
        self.source_hash, packages = "", set[str]()
        if home is not None and (getattr(home, "__file__", None) or "").endswith(".py"):
            self.source_hash, packages = read_source(
                Path(str(home.__file__)), home.__package__ or ""
            )
        elif pickled:
            # A class of the session has no file, but may lean on the user's modules.
            new = [sys.modules[name] for name in sys.modules.keys() - loaded_before]
            self.source_hash = hash_of_own_modules(m for m in new if isinstance(m, ModuleType))
        self.versions = {"maritad": __version__, "python": platform.python_version()}
        for name in sorted((packages | _RECORDED_PACKAGES) - sys.stdlib_module_names):
            version = getattr(sys.modules.get(name), "__version__", None)
            if isinstance(version, str) and name != "maritad_bench":
                self.versions[name] = str(version)

    def construct(self, settings: dict[str, Any], seed: int) -> tuple[Any, dict[str, Any]]:
        """The detector, and what it declares about itself."""
        if inspect.isclass(self.maker) or (callable(self.maker) and not hasattr(self.maker, "fit")):
            self._refuse_bare_estimator(self.maker)
            arguments, defaults = self._arguments(settings, seed)
            detector = self.maker(**arguments)
            recorded = self._recorded(detector, settings, defaults)
        elif settings:
            raise MaritadError(f"Settings go to a constructor: pass the class {self.name} itself.")
        else:
            detector = self._unfitted_instance()
            recorded = settings_of_instance(detector)
        self._refuse_bare_estimator(type(detector))
        for method in ("fit", "score"):
            if not callable(getattr(detector, method, None)):
                raise MaritadError(
                    f"{self.name} has no {method} method. A detector is a class with "
                    "fit(windows) and score(windows)."
                )
        return detector, declarations(detector) | recorded

    def _unfitted_instance(self) -> Any:
        """Without a fork for each fit, the one that was loaded would be fitted twice."""
        if self._is_used and self._pickled:
            return self._revive(self._pickled)
        self._is_used = True
        return self.maker

    def _recorded(
        self, detector: Any, given: dict[str, Any], defaults: dict[str, Any]
    ) -> dict[str, Any]:
        """What a session put into a partial, a function or an estimator is in no file's hash."""
        found: dict[str, Any] = {"settings": {}, "defaults": {}}
        estimator = estimator_of(detector)
        if self._pickled and isinstance(self.maker, functools.partial):
            found["settings"] = settings_of_partial(self.maker)
        elif self._pickled and not inspect.isclass(self.maker) and not (given or defaults):
            found = settings_of_instance(detector)
        elif self._pickled and estimator is not None:
            found["defaults"] = settings_of_estimator(estimator)
        if _takes_seed(self.maker):
            found = {key: _without(["seed"], each) for key, each in found.items()}
        taken = [*given, *found["settings"]]
        return found | {"defaults": _without(taken, found["defaults"] | defaults)}

    def _arguments(
        self, settings: dict[str, Any], seed: int
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        parameters = inspect.signature(self.maker).parameters.values()
        named = {
            each.name: each.default
            for each in parameters
            if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)
        }
        takes_any = any(each.kind is each.VAR_KEYWORD for each in parameters)
        known = named.keys() - {"seed"}
        for name in () if takes_any else sorted(settings.keys() - known):
            if known:
                raise unknown_name(f"{self.name} setting", name, known)
            raise MaritadError(f"{self.name} takes no settings, and was given {name!r}.")
        defaults = {name: named[name] for name in sorted(known - settings.keys())}
        for name, default in defaults.items():
            if default is inspect.Parameter.empty:
                raise MaritadError(
                    f"{self.name} needs the setting {name!r}. Give it a default, or pass "
                    f"--set {name}=VALUE (in Python, settings=)."
                )
        arguments = settings | ({"seed": seed} if _takes_seed(self.maker) else {})
        return arguments, {name: recordable(value) for name, value in defaults.items()}

    def _refuse_bare_estimator(self, kind: Any) -> None:
        if getattr(kind, "__module__", "").startswith(("sklearn.", "pyod.")):
            raise MaritadError(
                f"{self.name} takes a table, not windows. Wrap it: "
                f"maritad_bench.wrap({kind.__name__}())."
            )


def _without(names: list[str], found: dict[str, Any] | list[str]) -> Any:
    kept = [name for name in found if name not in names]
    return {name: found[name] for name in kept} if isinstance(found, dict) else kept


def _takes_seed(maker: Any) -> bool:
    """By name, or through **kwargs on their way to a base class that names it."""
    bases = [base for base in getattr(maker, "__mro__", ())[1:-1] if "__init__" in vars(base)]
    for constructor in (maker, *bases):
        parameters = inspect.signature(constructor).parameters
        if "seed" in parameters:
            return True
        if not any(each.kind is each.VAR_KEYWORD for each in parameters.values()):
            break
    return False


def _import_file(file: Path) -> ModuleType:
    name = file.stem.replace(".", "_")
    if name in sys.modules or name in sys.stdlib_module_names:
        name = f"detector_{name}"
    spec = importlib.util.spec_from_file_location(name, file)
    assert spec is not None and spec.loader is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    # Bytecode would litter a submission, and can be stale after two edits in one second.
    sys.dont_write_bytecode = True
    spec.loader.exec_module(module)
    return module


def _attribute(module: ModuleType, attribute: str) -> Any:
    try:
        return functools.reduce(getattr, attribute.split("."), module)
    except AttributeError:
        classes = [name for name, value in vars(module).items() if inspect.isclass(value)]
        if not classes:
            raise MaritadError(f"{module.__name__} has no class {attribute!r}, nor any.") from None
        raise unknown_name("class", attribute, classes) from None


def declarations(detector: Any) -> dict[str, Any]:
    estimator, minutes = estimator_of(detector), getattr(detector, "window_minutes", 0)
    return {
        "description": _description(type(detector)),
        "supervised": bool(getattr(detector, "supervised", False)),
        "needs_pairs": bool(getattr(detector, "needs_pairs", False)),
        "wraps_estimator": estimator is not None,
        # A detector may have an attribute of this name for its own ends.
        "window_minutes": minutes if type(minutes) in (int, float) and 0 < minutes < 1e6 else None,
    }


def estimator_of(detector: Any) -> Any:
    """The scikit-learn or PyOD estimator inside a wrapped detector, or None."""
    estimator = getattr(detector, "__dict__", {}).get("estimator")
    return estimator if hasattr(estimator, "get_params") else None


def settings_of_instance(detector: Any) -> dict[str, Any]:
    """As in scikit-learn, each argument of the constructor is in the attribute of its name."""
    found: dict[str, Any] = {"settings": {}, "defaults": {}, "unrecorded_settings": []}
    if type(detector).__init__ is object.__init__:
        return found
    for name, parameter in inspect.signature(type(detector)).parameters.items():
        value = getattr(detector, name, getattr(detector, f"_{name}", _UNKNOWN))
        if parameter.kind is parameter.VAR_KEYWORD and isinstance(value, dict):
            found["settings"] |= {str(key): recordable(each) for key, each in value.items()}
        elif value is _UNKNOWN or inspect.ismethod(value):
            found["unrecorded_settings"].append(name)
        else:
            is_default = recordable(value) == recordable(parameter.default)
            found["defaults" if is_default else "settings"][name] = recordable(value)
    return found


def settings_of_partial(maker: "functools.partial[Any]") -> dict[str, Any]:
    bound = inspect.signature(maker.func).bind_partial(*maker.args).arguments
    return {name: recordable(value) for name, value in (bound | maker.keywords).items()}


def settings_of_estimator(estimator: Any) -> dict[str, Any]:
    """All but the seed, which the run gives it."""
    parameters = estimator.get_params(deep=False).items()
    return {name: recordable(value) for name, value in parameters if name != "random_state"}


def recordable(value: Any) -> Any:
    try:
        return json.loads(json.dumps(value, allow_nan=False, default=_plain))
    except (TypeError, ValueError):
        return re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))


def _plain(value: Any) -> Any:
    """A NumPy number, as Python's."""
    if getattr(value, "shape", None) == () and hasattr(value, "item"):
        return value.item()
    raise TypeError


def _description(kind: type) -> str | None:
    """The first paragraph of the class's own docstring."""
    text = kind.__doc__ if isinstance(kind.__doc__, str) else ""
    # A dataclass without a docstring gets its signature as one.
    if text.startswith(f"{kind.__name__}("):
        return None
    return " ".join(re.split(r"\n\s*\n", text.strip())[0].split()) or None
