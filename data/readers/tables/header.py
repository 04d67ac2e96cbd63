"""What the lines of text above a table say: the function, its units, the domain and the sample rate."""

import re
from collections.abc import Iterator

from ..common import complex_pairs, words

_NUMBER = r"(\d+(?:[.,]\d+)?(?:[eE][+-]?\d+)?)"
_OF_THE_AXIS = r"x|abscissa|horizontal"


def _entries(header: list[str]) -> Iterator[tuple[str, str]]:
    """Each line as a key and its value."""
    for line in header:
        key, *rest = re.split(r"\s*[:=\t]\s*", line[: words.LONGEST_NAME].lstrip("#%/! "), maxsplit=1)
        yield key, "".join(rest).strip(" \t\"',;").split("\t")[0]


def title(header: list[str]) -> str:
    """What the header calls the function, or else its lines that name a kind of FRF."""
    keys = r"function|func|measurement|meas|type|title|signal|name|quantity|result|trace"
    named = [value for key, value in _entries(header) if words.says(key, keys) and len(words.words(key)) < 3]
    # An "FFT analyzer" is the instrument, and not what it measured.
    named = [value for value in named if not words.says(value, r"analy[sz]\w*")]
    telling = [v for v in named if words.is_frf(v) or words.is_spectrum(v) or words.role(v) == "coherence"]
    kinds = [line for line in header if words.kind("", line)]
    return " ".join(telling[:1] + kinds[:1])


def units(header: list[str]) -> str:
    """The units of the values, where a line gives motion over force or its like."""
    for key, value in _entries(header):
        of_values = words.says(key, r"units?|einheit|unite|eu|yunits?") and not words.says(key, _OF_THE_AXIS)
        if of_values and "/" in value and (words.kind(value) or words.inverse_kind(value)):
            return value
    for line in header:
        for token in re.split(r"[\s,;:=]+", line[: words.LONGEST_NAME]):
            bare = words.split_unit(token)[1] or token
            if "/" in bare and words.kind(bare) not in ("", "dimensionless"):
                return bare
    return ""


def frequency_unit(header: list[str]) -> str:
    """The unit of the frequency axis; Hz unless a line says otherwise."""
    for key, value in _entries(header):
        if words.says(key, r"units?") and words.says(key, rf"{_OF_THE_AXIS}|freq\w*"):
            return words.frequency_unit(value) or "Hz"
    return "rad/s" if header and re.search(r"(?i)rad/s", header[-1]) else "Hz"


def domain(header: list[str]) -> str:
    """Whether the header says that the table is over "frequency" or over "time"; else ""."""
    for key, value in _entries(header):
        role = words.role(f"{value} [{value}]") if words.says(key, rf"{_OF_THE_AXIS}|domain") else ""
        if role in ("frequency", "time"):
            return role
    last = "".join(header[-1:])
    named = words.says(last, r"freq\w*|hz") and not re.search(r"[0-9]", last)
    return "frequency" if named or title(header) or readings(header) else ""


def readings(header: list[str]) -> tuple[str, ...]:
    """The readings of pairs of columns that the header allows; empty if it does not say."""
    for line in reversed(header):
        if words.says(line, r"re|real") and words.says(line, r"im|imag\w*"):
            return complex_pairs.READINGS[:1]
        if words.says(line, r"phase") and words.says(line, r"mag\w*|ampl\w*|db|abs"):
            return complex_pairs.READINGS[1:]
    stated = any(words.says(key, "data") and value.lower() == "complex" for key, value in _entries(header))
    return complex_pairs.READINGS[:1] if stated else ()


def axis(header: list[str]) -> tuple[float, float] | None:
    """The start and step of an axis that only the header gives, as X0 and Delta_X."""
    stated = {re.sub(r"\W|_", "", key).lower(): value.replace(",", ".") for key, value in _entries(header)}
    start, step = (stated.get(key, "") for key in ("x0", "deltax"))
    return (
        (float(start), float(step)) if re.fullmatch(_NUMBER, start) and re.fullmatch(_NUMBER, step) else None
    )


def sample_rate(header: list[str]) -> float | None:
    """Samples per second, from a line that gives the rate or the interval."""
    for line in header:
        line = line[: words.LONGEST_NAME]
        rate = re.search(rf"(?i)(?:sampl\w*[ _]?(?:rate|freq\w*)|abtastrate|\bfs\b)\D{{0,12}}{_NUMBER}", line)
        step = re.search(
            rf"(?i)(?:sampl\w*[ _]?(?:interval|period)|\bdelta[ _]?[tx]\b|\bdt\b)\D{{0,12}}{_NUMBER}", line
        )
        found = rate or step
        if (
            found
            and not re.search(r"\d,\d{3}(?!\d)", found[1])
            and (value := float(found[1].replace(",", ".")))
        ):
            if rate:
                return value * (1e3 if re.search(r"(?i)khz|ks/s", line) else 1)
            return (1e3 if words.says(line, "ms") else 1e6 if words.says(line, "us|μs") else 1) / value
    return None
