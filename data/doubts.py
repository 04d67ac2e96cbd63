"""What puts a result in doubt, in as few lines as will say it."""

from automodal import Result
from automodal.common.notices import Caution
from automodal.common.words import listed
from automodal.model.summary import mode_warnings


def all_warnings(result: Result) -> tuple[str, ...]:
    """The result's warnings, and then those of single modes, each once with the modes that carry it."""
    carriers: dict[str, list[int]] = {}
    for number, warning in mode_warnings(result.modes):
        # The result may sum it up already, and then ends with the same advice.
        if not any(summary.endswith(warning.rpartition(". ")[2]) for summary in result.warnings):
            carriers.setdefault(warning, []).append(number)
    own = (Caution(f"Mode{'s' * (len(each) > 1)} {listed(each)}: {text}") for text, each in carriers.items())
    return (*result.warnings, *own)
