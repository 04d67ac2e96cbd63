"""Where a test came from: how to load it again, and the Python that does the same."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from functools import cache
from typing import Any

from automodal import FRF, Result, Settings, identify
from automodal.data import load, read, read_modes
from automodal.data.examples import EXAMPLES, Example
from automodal.data.saved import is_saved
from automodal.data.sources import name_of
from automodal.settings import DEFAULTS

FIRST_EXAMPLE = "plate"
# Results never change, so all visitors may share each example's, by its name and method.
_analysed_examples: dict[tuple[str, str], Result] = {}


@dataclass(frozen=True, eq=False)
class Source:
    """Paths or `(name, bytes)` uploads with the options of `read`; an example; or neither, for an object."""

    files: tuple[Any, ...] = ()
    options: dict[str, Any] = field(default_factory=dict)
    example: str = ""
    given_truth: Example | None = None

    @classmethod
    def of(cls, test: FRF | Example | Result) -> "Source":
        """The source of an object that was passed in from Python."""
        return cls(given_truth=test if isinstance(test, Example) else None)

    @property
    def name(self) -> str:
        return name_of(list(self.files)) if self.files else self.example

    def with_options(self, options: dict[str, Any]) -> "Source":
        """The same files, read with these options; those that are empty are left out."""
        return replace(self, options={name: value for name, value in options.items() if value})

    def truth(self) -> Example | None:
        """The example, whose true modes are known."""
        return example(self.example) if self.example else self.given_truth

    def ready(self, method: str) -> Result | None:
        """The result, if it is an example's and some visitor has waited for it already."""
        return _analysed_examples.get((self.example, method))

    def remember(self, result: Result) -> None:
        """Keep an example's result for other visitors, if its settings are the automatic ones."""
        untouched = self.example and result.frf is example(self.example).frf
        if untouched and result.settings == Settings(method=result.settings.method):
            _analysed_examples.setdefault((self.example, result.settings.method), result)

    def load(self, method: str) -> FRF | Result:
        """The data; or the whole result, for a saved analysis or an example that is ready."""
        if self.example:
            return self.ready(method) or example(self.example).frf
        files = list(self.files) if len(self.files) > 1 else self.files[0]
        return load(files) if not self.options and is_saved(self.files) else read(files, **self.options)

    def python(self, settings: Settings) -> str:
        """The lines that give the result of these settings."""
        imports, reading = "", "# frf is the FRF that the dashboard was given."
        if self.example:
            imports, reading = "from automodal.data import examples\n", f"frf = examples.{self.example}().frf"
        elif self.files:
            options = [
                f"{name}={_names(v) if name == 'geometry' else v!r}" for name, v in self.options.items()
            ]
            imports, reading = (
                "from automodal.data import read\n",
                _call("frf = read", repr(_names(self.files)), *options),
            )
        changed = [
            f"{'rng' if each.name == 'seed' else each.name}={getattr(settings, each.name)!r}"
            for each in fields(settings)
            if getattr(settings, each.name) != getattr(DEFAULTS, each.name)
        ]
        identifying = _call("result = identify", "frf", *changed)
        lines = [f"from automodal import identify\n{imports}", reading, identifying]
        return "\n".join([*lines, 'print(*result.modes, sep="\\n")\n'])


@cache
def example(name: str) -> Example:
    """One of the examples, built once."""
    return EXAMPLES[name]()


def analysed(source: Source, options: dict[str, Any], progress: Callable[[str, float], object]) -> Result:
    """The result under these options of `identify`. Without any, a saved analysis keeps its own."""
    test = source.load("default")
    if isinstance(test, Result) and not options.keys() - {"workers"}:
        return test
    result = identify(test if isinstance(test, FRF) else test.frf, **options, progress=progress)
    source.remember(result)
    return result


def read_reference(files: list[tuple[str, bytes]]) -> Result | list[Any]:
    """A saved analysis, or the modes of a UFF file."""
    return load(files) if is_saved(files) else list(read_modes(files))


def _names(files: Any) -> str | list[str]:
    names = (
        [files]
        if isinstance(files, str)
        else [file[0] if isinstance(file, tuple) else file for file in files]
    )
    return names if len(names) > 1 else names[0]


def _call(start: str, *arguments: str, width: int = 88) -> str:
    line = f"{start}({', '.join(arguments)})"
    return (
        line
        if len(line) <= width
        else "".join([f"{start}(\n", *(f"    {each},\n" for each in arguments), ")"])
    )
