"""What an analysis is compared with, which outlasts the test."""

from dataclasses import dataclass

from automodal import FRF, InputError
from automodal.data.examples import Example

from ..content.comparison import Comparable, Reference


@dataclass(frozen=True, eq=False)
class Comparison:
    """given: the modes that the user chose. problem: why they do not suit the present test.

    reference: what is shown for that test.
    """

    given: Comparable | None = None
    problem: str = ""
    reference: Reference | None = None

    @classmethod
    def of(cls, given: Comparable | None, frf: FRF, truth: Example | None) -> "Comparison":
        """With the given modes if they suit the test, or else with its true ones if they are known."""
        problem = ""
        if given is not None:
            try:
                return cls(given, "", Reference.of(given, frf))
            except InputError as error:
                problem = str(error)
        return cls(given, problem, Reference.of(truth, frf) if truth else None)
