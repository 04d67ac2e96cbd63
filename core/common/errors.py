"""The two ways in which automodal stops on purpose."""


class InputError(ValueError):
    """Data or a setting that cannot be used. The message gives the value, the rule and the way out."""


class Cancelled(Exception):
    """Raised by, or on behalf of, a progress callback to stop a running analysis."""
