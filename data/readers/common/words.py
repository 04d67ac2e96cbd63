"""What the names and units in a file say: roles of columns, quantities and kinds of FRF."""

import re
import unicodedata
from functools import lru_cache

from automodal.model.units import SI_UNITS, parsed

# No name or unit is longer; cutting keeps the patterns below quick on any input.
LONGEST_NAME = 200

# Earlier roles win: "Frequency response, real" is a real part and "Coherence magnitude" a coherence.
_ROLES = {
    "coherence": r"coh|cohe?r\w*|koh[ae]+renz|coerenza|coerencia|gamma",
    "imag": r"im|imag|imagin\w*|immagin\w*|虚部",
    "real": r"re|real|realteil|reell?e?|reale|realpart|实部|実部",
    "phase": r"ph|pha|phs|phase\w*|fase|faza|ang|angle|angulo|winkel|arg|deg|degrees?|相位|位相",
    "magnitude": r"mag|magn\w*|amp|ampl\w*|ampiezza|abs|mod|modul[eou]s?|betrag|gain|db|幅值|振幅",
    "index": r"index|idx|no|nr|line|lines|bin|row|sample|samples",
    "frequency": r"fre[qck]\w*|frq|f|omega|w|ω|k?hz|hertz|rpm|频率|周波数|частота",
    "time": r"t|time\w*|zeit|temps|tiempo|tempo|tijd|secs?|seconds?|时间|時間|время",
}
_PARTS = "|".join([*(_ROLES[key] for key in ("coherence", "imag", "real", "phase", "magnitude")), "part|rad"])
_SPECTRUM = (
    r"psd|csd|cpsd|asd|apsd?|spec|spectr\w*|spektr\w*|auto\w*|cross\w*|fft|[gsp](?:xx|yy|xy|yx|ff|xf|fx)"
)
_AUXILIARY = r"trig\w*|tach\w*|sync|ttl|marker|counter|clock|status|overload|temp|temperature|rpm|timestamps?"
_FRF = r"h|hf|hv|hs|hw|frfs?|tfs?|txy|xfer|transfer\w*|fdt"
_KINDS = {
    "accelerance": r"acceleran\w*|inertan\w*",
    "mobility": r"mobilit\w*",
    "receptance": r"receptan\w*|complian\w*|nachgiebigkeit",
    "dimensionless": r"transmissib\w*",
}
_QUANTITIES = {
    "force": r"force\w*|kraft|fuerza|forza|forca|hammer|marteau|martelo|martillo|excitation|load",
    "accelerance": r"acc|accel\w*|acel\w*|beschleunigung",
    "mobility": r"vel|veloc\w*|geschwindigkeit|vitesse",
    "receptance": r"disp|displ\w*|weg|deplacement",
}

# The SI unit of a signal of each quantity.
SI_OF_SIGNALS = {"force": "N", **{kind: units.removesuffix("/N") for kind, units in SI_UNITS.items()}}

# Powers of length, time and force.
_Dimension = tuple[int, ...]
_KIND_OF: dict[_Dimension, str] = {
    (1, -2, -1): "accelerance",
    (1, -1, -1): "mobility",
    (1, 0, -1): "receptance",
}


def plain(text: str) -> str:
    """Text with full-width letters, superscripts and typographic minus signs as their plain forms."""
    return unicodedata.normalize("NFKC", text).replace("−", "-").strip()


def decoded(raw: bytes) -> str:
    """A header's text, from UTF-8 or else the Windows code page that extends Latin-1."""
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("cp1252", "replace")


@lru_cache(maxsize=4096)
def words(text: str) -> tuple[str, ...]:
    """The words of a name, in lower case and without accents: "realPart_2" gives real, part."""
    letters = unicodedata.normalize("NFKD", text[:LONGEST_NAME])
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    spaced = re.sub(
        r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{3})|(?<=\bH)(?=(?i:re|im|mag|abs|ph))", " ", bare
    )
    return tuple(re.findall(r"[^\W\d_]+", spaced.casefold()))


def says(text: str, pattern: str) -> bool:
    """Whether a whole word of the text matches."""
    return any(re.fullmatch(pattern, word) for word in words(text))


def _first(text: str, patterns: dict[str, str]) -> str:
    return next((meaning for meaning, pattern in patterns.items() if says(text, pattern)), "")


@lru_cache(maxsize=4096)
def role(name: str) -> str:
    """What a column or variable of this name holds, as a key of `_ROLES`; "" if the name does not say."""
    # The reference of a level, as in "dB re 1 g/N", is no real part.
    name = re.sub(r"(?i)\bdB\s*\(?re\b", "dB ", name[:LONGEST_NAME])
    bare, unit = split_unit(name)
    # Re(H) and abs(H) carry their role outside the brackets, H (real) inside.
    found = _first(bare, _ROLES)
    if found in ("frequency", "time", "index"):
        of_data = says(bare, r"resp\w*|function|history|signal|data|waveform") or quantity(name)
        found = "" if of_data or is_frf(bare) or (words(bare) == ("f",) and bare[-1].isdigit()) else found
    if found in ("", "index") and unit:
        if re.fullmatch(r"[mμun]?s", unit.lower()):
            return "time"
        if re.fullmatch(r"rad/s(ec)?|k?hz|rpm", unit.lower()):
            return "frequency"
        inside = "phase" if unit.lower() in ("°", "rad") else _first(unit, _ROLES)
        return inside if inside in ("real", "imag", "phase", "magnitude", "coherence") else found
    return found


def label(name: str) -> str:
    """A column's name without its role and unit: "P1 real (g/N)" gives "P1"."""
    bare, unit = split_unit(name)
    if unit and not is_unit(unit):
        bare = f"{bare} {unit}"
    bare = re.sub(r"[^\W\d_]+", lambda word: "" if says(word[0], _PARTS) else word[0], bare)
    return " ".join(bare.split()).strip(" _.,:;/|()[]{}")


def split_unit(name: str) -> tuple[str, str]:
    """A name and what stands in brackets at its end."""
    name = name[:LONGEST_NAME].replace("（", "(").replace("）", ")").strip()
    depth = 0
    for at in range(len(name) - 1, -1, -1):
        depth += (name[at] in ")]") - (name[at] in "([")
        if depth <= 0:
            return (name[:at].strip(), name[at + 1 : -1].strip()) if name[at] in "([" else (name, "")
    return name, ""


def units_of(name: str) -> str:
    """The unit in the brackets of a column's name; that of the reference, for a level in dB."""
    unit = re.sub(r"(?i)^db\b\s*(\(?(re|ref)\.?\s*1?(\.0*)?\s*(?=[a-z(]))?", "", split_unit(name)[1])
    return unit if is_unit(unit) and unit != "-" else ""


def is_unit(text: str) -> bool:
    """Whether the text is a unit and nothing else."""
    text = plain(text).strip("[]").lower()
    simple = r"\(?(-|°|%|k?hz|rad(/s(ec)?)?|deg(rees?)?|rpm|[mμ]?v(olts?)?(/\w+)?|pa|eu|db\b.*)\)?"
    text = re.sub(r"/\s*m?v$", "/n", text)
    return bool(re.fullmatch(simple, text)) or (text != "1" and _dimension(text) is not None)


def is_axis_unit(units: str) -> bool:
    """Whether this is a unit of frequency, time or angle."""
    return role(f"[{units}]") in ("frequency", "time", "phase")


def is_spectrum(name: str) -> bool:
    return says(name, _SPECTRUM)


def is_auxiliary(name: str) -> bool:
    """Whether the name is that of a trigger, a clock or the like, and not of a force or a motion."""
    bare = split_unit(name)[0]
    return says(bare, _AUXILIARY) and not (quantity(name) or says(bare, r"resp\w*"))


def is_frf(name: str) -> bool:
    named = (
        says(name, _FRF) or _first(name, _KINDS) or re.search(r"(?i)freq\w*[ _]?resp", name[:LONGEST_NAME])
    )
    return bool(named)


def frequency_unit(text: str) -> str:
    """The unit that the name of a frequency axis states or implies; "" if none."""
    for unit, pattern in (("rad/s", "rad|rads"), ("kHz", "khz"), ("Hz", "hz|hertz"), ("rpm", "rpm")):
        if says(text.replace("kHz", "khz"), pattern):
            return unit
    return "rad/s" if says(text, "omega|w|ω|angular|circular") else ""


def kind(units: str, name: str = "") -> str:
    """The kind of FRF by its units, or else by its name; "dimensionless", or "" if neither says."""
    units = re.sub(r"(?i)^db\s*\(?(re|ref)?\.?\s*[0-9.e-]*\s*", "", plain(units))
    parts = units.split("/")
    half = len(parts) // 2
    if half and parts[:half] == parts[half:] and not says(units, "m?v|eu"):
        return "dimensionless"
    # An uncalibrated force, in volts, leaves the kind as it is.
    dimension = _dimension(re.sub(r"/\s*m?V$", "/N", units))
    if dimension == (0, 0, 0) and units != "1":
        return "dimensionless"
    return _KIND_OF.get(dimension or (), "") or _first(name, _KINDS)


def inverse_kind(units: str) -> str:
    """The kind of the reciprocal of a dynamic stiffness, an impedance or an apparent mass; else ""."""
    return _KIND_OF.get(tuple(-power for power in _dimension(units) or ()), "")


def quantity(name: str, units: str = "") -> str:
    """What a channel of this name and unit is: "force", the kind of FRF that it gives, or ""."""
    dimension = _dimension(units or split_unit(name)[1]) or (0, 0, 0)
    if dimension == (0, 0, 1):
        return "force"
    return _KIND_OF.get((*dimension[:2], dimension[2] - 1), "") or _first(name, _QUANTITIES)


def is_force(name: str) -> bool:
    """Whether the name is that of a force alone, and not of something over a force."""
    others = "|".join(pattern for key, pattern in _QUANTITIES.items() if key != "force")
    return quantity(name) == "force" and not (is_frf(name) or "/" in name or says(name, rf"{others}|resp\w*"))


def ratio(response: str, force: str) -> str:
    """The units of an FRF from those of its two channels."""
    if not (response and force):
        return ""
    return f"{response}/({force})" if "/" in force else f"{response}/{force}"


def _dimension(units: str) -> _Dimension | None:
    unit = parsed(units)
    return unit.powers if unit else None
