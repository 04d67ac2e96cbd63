"""Where a test came from, and how to load it again."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

from automodal import FRF, Result, Settings, identify
from automodal.common.running import Progress
from automodal.data import Account, inspect, load, read
from automodal.data.examples import EXAMPLES, Example, footbridge
from automodal.data.files.sources import name_of
from automodal.data.saved import is_saved

FIRST_EXAMPLE = "plate"
OFFERED_EXAMPLES: dict[str, Callable[..., Example]] = {**EXAMPLES, "footbridge": footbridge}
_ALSO_OPTIONS = ("geometry", "window", "window_decay")
# Results never change, so all visitors may share each example's, by its name and method.
_analysed_examples: dict[tuple[str, str], Result] = {}


@dataclass(frozen=True, eq=False)
class Origin:
    """Paths or `(name, bytes)` uploads with the options of `read`; an example; or neither, for an object.

    changes: fields of the FRF that were set after reading. hits: those that were chosen then, by set-up.
    """

    files: tuple[Any, ...] = ()
    options: dict[str, Any] = field(default_factory=dict)
    example: str = ""
    given_truth: Example | None = None
    changes: dict[str, Any] = field(default_factory=dict)
    hits: dict[int, list[int]] = field(default_factory=dict)

    @classmethod
    def of(cls, test: FRF | Example | Result) -> "Origin":
        """The origin of an object that was passed in from Python."""
        return cls(given_truth=test if isinstance(test, Example) else None)

    @property
    def name(self) -> str:
        return name_of(list(self.files)) if self.files else self.example

    def with_options(self, options: dict[str, Any]) -> "Origin":
        """The same files, read with these options; those that are empty are left out."""
        return replace(self, options={name: value for name, value in options.items() if value})

    def changed(self, **fields: Any) -> "Origin":
        """With these among its `changes`."""
        return replace(self, changes=self.changes | fields)

    def anew(self) -> "Origin":
        """For reading the files again. Of the changes, the name stays, and what options can say."""
        sayable = {name: value for name, value in self.changes.items() if name in _ALSO_OPTIONS}
        named = {name: value for name, value in self.changes.items() if name == "name"}
        return replace(self, changes=named, hits={}).with_options(self.options | sayable)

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

    def account(self) -> Account:
        """What `read` makes of the files, without the FRF, which the analysis has."""
        return replace(
            inspect(list(self.files) if len(self.files) > 1 else self.files[0], **self.options), frf=None
        )

    def load(self, method: str) -> FRF | Result:
        """The data; or the whole result, for a saved analysis or an example that is ready."""
        if self.example:
            return self.ready(method) or example(self.example).frf
        files = list(self.files) if len(self.files) > 1 else self.files[0]
        if not (self.options or self.changes) and is_saved(self.files):
            return load(files)
        frf = read(files, **self.options)
        return replace(frf, **self.changes) if self.changes else frf


@cache
def example(name: str) -> Example:
    """One of the examples, built once."""
    return OFFERED_EXAMPLES[name]()


def analysed(test: FRF | Result, origin: Origin, options: dict[str, Any], progress: Progress) -> Result:
    """The result under these options of `identify`. A saved analysis keeps its own if they only add modes."""
    if isinstance(test, Result) and not options.keys() - {"workers", "add"}:
        for hz in options.get("add", ()):
            test = test.add(hz, progress=progress)
        return test
    result = identify(test if isinstance(test, FRF) else test.frf, **options, progress=progress)
    origin.remember(result)
    return result
