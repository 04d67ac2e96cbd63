"""Version 1 of the saved analysis, turned into the tree of version 2. Both are fixed, so this never changes.

Its index lists `objects`, each a `class` and its `fields`, and `result` refers to the last. A value is plain
JSON, a list, {"float": "nan"}, {"complex": [real, imaginary]}, {"array": N} for the member arrays/N.npy, or
{"object": N} for an earlier object. No class is looked up: an object is only a dictionary of its fields.
"""

from typing import Any

import numpy as np

from .container import Container

Fields = dict[str, Any]
# About what Python spends on a value, so that many references to small objects count too.
VALUE_BYTES = 64


def as_version_2(index: Fields, container: Container) -> Fields:
    """The tree of a version-1 file, with its arrays."""
    result = _Objects(container, index["objects"]).value(index["result"])[0]
    settings, prepared, refinement = result["settings"], result["prepared"], result["refinement"]
    exhaustive, bootstrap, clustering = result["exhaustive"], result["bootstrap"], result["clustering"]
    classification, selection = result["classification"], refinement["selection"]
    statistics, model = classification["statistics"], refinement["model"]
    _, outputs, inputs = prepared["frf"]["H"].shape
    segments = [
        each["segment"] | {"order": each["order"], "modes": _mode_set(each["modes"]), "svc": each["svc"]}
        for each in exhaustive["models"]
    ]
    # Most fields kept their names. The old names of the others stay beside the new, and are passed over.
    return {
        "data": prepared["frf"],
        "settings": settings,
        "edits": {"accept": settings["accept"], "drop": settings["drop"]},
        "modes": _table(refinement["modes"], outputs, inputs),
        "rejected": _table(refinement["rejected"], outputs, inputs),
        "notices": refinement["notices"],
        "model": _mode_set(model["modes"]) | {"residual_terms": model["background"]},
        "steps": {
            "preparation": prepared | {"reduced": prepared["data"]},
            "exhaustive": {"segments": segments, "observability": exhaustive["observability"]},
            "bootstrap": bootstrap | {"modes": _mode_set(bootstrap["modes"])},
            "clustering": clustering
            | {name: _mode_set(clustering[name]) for name in ("centroids", "members")}
            | {"cluster": clustering["labels"]},
            "trimming": result["trimming"] | {"cluster": result["trimming"]["labels"]},
            "classification": classification
            | statistics
            | {"cluster": statistics["labels"], "means": _mode_set(statistics["means"])},
            "selection": selection
            | {"modes": _mode_set(selection["modes"]), "candidate": selection["candidates"]},
        },
    }


def _mode_set(modes: Fields) -> Fields:
    return {"pole": modes["poles"], "shape": modes["shapes"], "participation": modes["participation"]}


def _table(modes: list[Fields], outputs: int, inputs: int) -> Fields:
    def column(name: str, *axes: int) -> np.ndarray:
        return np.array([mode[name] for mode in modes]) if modes else np.empty((0, *axes))

    samples = [mode["pole_samples"] for mode in modes]
    return {
        **{name: column(name) for name in ("candidate", "pole", "physicalness", "unit_modal_mass", "drift")},
        **{name: column(name, 2) for name in ("frequency_interval", "damping_interval")},
        **{name: column(name, outputs) for name in ("shape", "shape_deviation")},
        **{name: [mode[name] for mode in modes] for name in ("notices", "reason")},
        "participation": column("participation", inputs),
        "pole_samples": {
            "values": np.concatenate([np.empty(0, complex), *samples]),
            "counts": np.array([len(each) for each in samples], int),
        },
    }


class _Objects:
    """The objects in the file's order. With each value goes its size, were all references to it copies."""

    def __init__(self, container: Container, entries: list[Fields]) -> None:
        self._container = container
        self._objects: list[tuple[Fields, int]] = []
        self._referred: set[int] = set()
        for entry in entries:
            values, size = self.value(list(entry["fields"].values()))
            self._objects.append((dict(zip(entry["fields"], values, strict=True)), size))

    def value(self, packed: Any) -> tuple[Any, int]:
        match packed:
            case list():
                items = [self.value(item) for item in packed]
                return [item for item, _ in items], VALUE_BYTES + sum(size for _, size in items)
            case {"float": str(text)}:
                return float(text), VALUE_BYTES
            case {"complex": [real, imag]}:
                return complex(self.value(real)[0], self.value(imag)[0]), VALUE_BYTES
            case {"array": int(number)}:
                array = self._container.array(f"arrays/{number}.npy")
                return array, array.nbytes
            case {"object": int(number)} if number >= 0:
                fields, size = self._objects[number]
                # The first reference costs nothing more than the arrays have; each further one is a copy.
                self._container.spend(size if number in self._referred else 0)
                self._referred.add(number)
                return fields, size
        return packed, VALUE_BYTES
