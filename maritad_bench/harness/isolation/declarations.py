"""What a constructed detector says about itself. This runs in the detector's process."""

import functools
import inspect
import json
import re
from typing import Any

_UNKNOWN = object()


def declarations(detector: Any) -> dict[str, Any]:
    estimator = estimator_of(detector)
    return {
        "description": _description(type(detector)),
        "supervised": bool(getattr(detector, "supervised", False)),
        "needs_pairs": bool(getattr(detector, "needs_pairs", False)),
        "wraps_estimator": estimator is not None,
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
