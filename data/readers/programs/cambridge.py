"""The MAT files of the Cambridge data logger, which pydvma also writes.

`freq` is the sample rate. `indata` holds time records. `yspec` holds FFTs of `npts` samples: spectra if
`tfun` is 0, and else transfer functions, each of which may be followed by its coherence.
"""

import numpy as np

from automodal import Channel

from ...options import ReadSettings
from ..common.adding import add_function, add_signal, is_coherence
from ..common.contents import NOWHERE, Contents
from ..common.variables import Variables, columns_of, numbers, scalar

NAME = "the Cambridge logger"


def from_variables(variables: Variables, file: str, settings: ReadSettings) -> Contents | None:
    rate, size = scalar(variables, "freq"), scalar(variables, "npts")
    spectra, records = numbers(variables, "yspec"), numbers(variables, "indata")
    if not rate or rate < 0 or (records is None and (spectra is None or not size)):
        return None
    found = Contents()
    for n, (key, samples) in enumerate({} if records is None else columns_of("indata", records).items(), 1):
        add_signal(found, file, key, samples.real, rate, title=f"indata {n}").group = "indata"
    if spectra is not None and size:
        axis, columns = rate / size * np.arange(max(spectra.shape)), columns_of("yspec", spectra)
        coherent = [key for key, values in columns.items() if is_coherence(values)]
        what = "spectra" if scalar(variables, "tfun") == 0 and not coherent else "frf"
        node = 0
        for key, values in columns.items():
            node += key not in coherent
            # With one coherence for each function the order pairs them; else each follows its own.
            own = coherent.index(key) + 1 if key in coherent and 2 * len(coherent) == len(columns) else node
            role = "coherence" if key in coherent else what
            add_function(found, file, key, role, axis, values, (Channel(own), NOWHERE)).placed = False
    return found
