"""What a saved analysis holds, and which field of which step each entry is. docs/files.md explains them.

The names in quotes are the format, and never change.
- A field is renamed: give its entry `field="new_name"`.
- A field is added: give it a default, and add a line such as `Entry("colour", TEXT, optional=True)`. If a
  release that passed it over would show or refit something wrong, write `needs="colours"` instead.
- A field is removed or reshaped: give the record a function as its `make`, which takes the old entries.
"""

from automodal import FRF, Channel, Geometry, Mode, Result, Settings
from automodal.fitting.synthesis import ModalModel
from automodal.method.bootstrap import Bootstrap
from automodal.method.classification import Classification
from automodal.method.cluster_statistics import ClusterStatistics
from automodal.method.clustering import Clustering
from automodal.method.exhaustive import Exhaustive, SegmentModel
from automodal.method.order import OrderCurve
from automodal.method.segments import Segment
from automodal.method.trimming import Trimming
from automodal.model.correlation import Observability
from automodal.model.modeset import ModeSet
from automodal.model.records import Records, Setup, Take
from automodal.model.responses import Ambient, Recording
from automodal.preparation.prepared import Prepared
from automodal.refinement.refine import Refinement
from automodal.refinement.selection import Selection

from .entries import (
    FLAG,
    NOTICE,
    NUMBER,
    TEXT,
    WHOLE,
    Column,
    Entry,
    Many,
    Maybe,
    Numbers,
    Ragged,
    Record,
    Table,
    under,
)

TEXTS, NOTICES = Many(TEXT), Many(NOTICE)


def _mode_set(modes: str | None = None) -> Record:
    return Record(
        ModeSet,
        Entry("pole", Numbers(complex, modes), "poles"),
        Entry("shape", Numbers(complex, modes, None), "shapes"),
        Entry("participation", Numbers(complex, modes, None)),
    )


# The data

CHANNELS = Many(Record(Channel, Entry("node", WHOLE), Entry("direction", TEXT), Entry("name", TEXT)))
GEOMETRY = Record(
    Geometry,
    Entry("nodes", Numbers(int, None)),
    Entry("coordinates", Numbers(float, None, 3)),
    Entry("lines", Numbers(int, None, 2)),
    Entry("axes", Maybe(Numbers(float, None, 3, 3))),
    Entry("faces", Numbers(int, None, 3), optional=True),
)
TAKE = Record(
    Take,
    Entry("force", Numbers(float, None, None)),
    Entry("response", Numbers(float, None, None)),
    Entry("record", WHOLE),
    Entry("start", WHOLE),
    Entry("onset", WHOLE),
    Entry("contact", WHOLE),
    Entry("used", FLAG),
    Entry("faults", TEXTS),
)
SETUP = Record(
    Setup,
    Entry("takes", Many(TAKE)),
    Entry("outputs", Many(WHOLE)),
    Entry("inputs", Many(WHOLE)),
    Entry("sample_rate", NUMBER),
    Entry("excitation", TEXT),
    Entry("estimator", TEXT),
    Entry("block_size", WHOLE),
    Entry("overlap", NUMBER),
    Entry("end_value", NUMBER),
    Entry("notices", NOTICES),
)
RECORDS = Record(Records, Entry("setups", Many(SETUP)), Entry("seal", TEXT))
RECORDING = Record(
    Recording,
    Entry("samples", Numbers(float, None, None)),
    Entry("sample_rate", NUMBER),
    Entry("outputs", Many(WHOLE)),
    Entry("seconds", NUMBER),
    Entry("pieces", WHOLE),
)
AMBIENT = Record(Ambient, Entry("recordings", Many(RECORDING)), Entry("tones", Many(NUMBER)))
DATA = Record(
    FRF,
    Entry("name", TEXT),
    Entry("kind", TEXT),
    Entry("units", TEXT),
    Entry("freq_hz", Numbers(float, "lines")),
    Entry("H", Numbers(complex, "lines", "outputs", "inputs")),
    Entry("coherence", Maybe(Numbers(float, "lines", "outputs", None))),
    Entry("outputs", CHANNELS),
    Entry("inputs", CHANNELS),
    Entry("geometry", Maybe(GEOMETRY)),
    Entry("window_decay", NUMBER),
    Entry("window", Maybe(TEXT), optional=True),
    Entry("records", Maybe(RECORDS), optional=True),
    Entry("ambient", Maybe(AMBIENT), needs="output-only records"),
    Entry("notices", NOTICES),
)

# The settings and the edits

SETTINGS = Record(
    Settings,
    *under(
        "settings",
        Entry("method", TEXT),
        Entry("band", Maybe(Many(NUMBER))),
        Entry("exhaustive_order", Maybe(WHOLE)),
        Entry("bootstrap_order", Maybe(WHOLE)),
        Entry("resamples", WHOLE),
        Entry("seed", WHOLE),
        Entry("fix_coalescent", FLAG),
        Entry("trim_correlation", NUMBER),
        Entry("max_damping", NUMBER),
        Entry("min_share", Maybe(NUMBER)),
        Entry("exclude", TEXTS, optional=True),
    ),
    Entry("edits/accept", Many(WHOLE)),
    Entry("edits/drop", Many(WHOLE)),
    Entry("edits/add", Many(NUMBER), optional=True),
)

# Preparation

PREPARED = Record(
    Prepared,
    Entry("data", DATA, "frf"),
    *under(
        "steps/preparation",
        Entry("method", TEXT),
        Entry("lines", Numbers(int, "fitted lines")),
        Entry("reduced", Numbers(complex, "fitted lines", None, None), "data"),
        Entry("weights", Numbers(float, "fitted lines")),
        Entry("noise", Numbers(float, "fitted lines")),
        Entry("measured", Numbers(bool, "rows", "columns")),
        Entry("row_scale", Numbers(float, "rows")),
        Entry("column_scale", Numbers(float, "columns")),
        Entry("row_basis", Numbers(float, "rows", None)),
        Entry("column_basis", Numbers(float, "columns", None)),
        Entry("transposed", FLAG),
        Entry("conjugated", FLAG),
        Entry("derivatives", WHOLE, optional=True),
        Entry("notices", NOTICES),
    ),
)

# Steps I and II

OBSERVABILITY = Record(Observability, Entry("step", NUMBER), Entry("length", WHOLE))
SEGMENT = Record(
    Segment,
    Entry("start", WHOLE),
    Entry("stop", WHOLE),
    Entry("low_hz", NUMBER),
    Entry("high_hz", NUMBER),
    Entry("directions", Numbers(complex, None, None)),
)
SVC = Record(OrderCurve, Entry("orders", Numbers(int, None)), Entry("values", Numbers(float, None)))
SEGMENT_MODEL = Record(
    SegmentModel,
    Entry("", SEGMENT, "segment"),
    Entry("order", WHOLE),
    Entry("modes", _mode_set()),
    Entry("svc", SVC),
)
EXHAUSTIVE = Record(
    Exhaustive,
    Entry("segments", Many(SEGMENT_MODEL), "models"),
    Entry("observability", OBSERVABILITY),
)
BOOTSTRAP = Record(
    Bootstrap,
    Entry("modes", _mode_set("resampled modes")),
    Entry("resample", Numbers(int, "resampled modes")),
    Entry("resamples", WHOLE),
    Entry("orders", Many(WHOLE)),
    Entry("automatic", FLAG, optional=True),
)

# Steps III to V

CLUSTERING = Record(
    Clustering,
    Entry("centroids", _mode_set("centroids")),
    Entry("members", _mode_set("members")),
    Entry("resample", Numbers(int, "members")),
    Entry("cluster", Numbers(int, "members"), "labels"),
    Entry("resamples", WHOLE),
    Entry("observability", OBSERVABILITY),
    Entry("automatic", FLAG, optional=True),
)
TRIMMING = Record(
    Trimming,
    Entry("cluster", Numbers(int, "members"), "labels"),
    Entry("correlation", Numbers(float, "members")),
    Entry("relevancy", Numbers(float, "members")),
)
STATISTICS = Record(
    ClusterStatistics,
    Entry("cluster", Numbers(int, "clusters"), "labels"),
    Entry("size", Numbers(int, "clusters")),
    Entry("means", _mode_set("clusters")),
    Entry("frequency_deviation", Numbers(float, "clusters")),
    Entry("damping_deviation", Numbers(float, "clusters")),
    Entry("contribution", Numbers(float, "clusters")),
)
CLASSIFICATION = Record(
    Classification,
    Entry("", STATISTICS, "statistics"),
    Entry("features", Numbers(float, "clusters", None)),
    Entry("feature_names", TEXTS),
    Entry("physicalness", Numbers(float, "clusters")),
    Entry("reasons", TEXTS),
)

# Step VI: the modes, the candidates and the model

INTERVAL = Column(float, 2, row=lambda ends: tuple(ends.tolist()))
MODES = Table(
    Mode,
    Entry("candidate", Column(int)),
    Entry("frequency_hz", Column(float), derived=True),
    Entry("damping_ratio", Column(float), derived=True),
    Entry("pole", Column(complex)),
    Entry("frequency_interval", INTERVAL),
    Entry("damping_interval", INTERVAL),
    Entry("physicalness", Column(float)),
    Entry("shape", Column(complex, "outputs")),
    Entry("participation", Column(complex, "inputs")),
    Entry("unit_modal_mass", Column(bool)),
    Entry("shape_deviation", Column(float, None)),
    Entry("pole_samples", Ragged(complex)),
    Entry("drift", Column(float)),
    Entry("notices", Many(NOTICES)),
    Entry("reason", TEXTS),
    Entry("comment", TEXTS, optional=True),
)
MODEL = Record(
    ModalModel,
    Entry("", _mode_set("model poles"), "modes"),
    Entry("residual_terms", Numbers(complex, None, None, None), "background"),
)
SELECTION = Record(
    Selection,
    Entry("modes", _mode_set("selected")),
    Entry("candidate", Numbers(int, "selected"), "candidates"),
    Entry("physicalness", Numbers(float, None)),
    Entry("reasons", TEXTS),
    Entry("min_share", NUMBER),
    Entry("doubtful", Many(WHOLE), optional=True),
    Entry("doubts", Maybe(_mode_set()), optional=True),
    Entry("crowded", FLAG, optional=True),
)
REFINEMENT = Record(
    Refinement,
    Entry("modes", MODES),
    Entry("rejected", MODES),
    Entry("doubtful", Many(WHOLE), optional=True),
    Entry("notices", NOTICES),
    Entry("model", MODEL),
    Entry("steps/selection", SELECTION),
)

RESULT = Record(
    Result,
    Entry("", SETTINGS, "settings"),
    Entry("", PREPARED, "prepared"),
    Entry("steps/exhaustive", EXHAUSTIVE),
    Entry("steps/bootstrap", BOOTSTRAP),
    Entry("steps/clustering", CLUSTERING),
    Entry("steps/trimming", TRIMMING),
    Entry("steps/classification", CLASSIFICATION),
    Entry("", REFINEMENT, "refinement"),
)
