"""The account of what was read, and the options that state what a column or array is."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from automodal import InputError
from automodal.common.notices import warnings_of
from automodal.data import AmbiguousInput, inspect, read


def roles(account):
    return {entry.key: entry.role for entry in account.entries}


@pytest.fixture(scope="module")
def table(make, truth):
    def write(*units, scales=(1, 1, 1)):
        names = [f"{part} {n}Z/1Z ({unit})" for n, unit in enumerate(units, 1) for part in ("Re", "Im")]
        H = truth.H[:, : len(units), 0] / scales[: len(units)]
        return "a.csv", make.table(["Hz", *names], truth.f, *np.ascontiguousarray(H).view(float).T).encode()

    return write


def test_every_column_is_accounted_for(make, truth):
    names = ["No", "Freq", "Re 3Z/1X (g/N)", "Im 3Z/1X (g/N)", "Coherence 3Z/1X", "PSD", "Other"]
    columns = [range(200), truth.f, truth.h.real, truth.h.imag, np.full(200, 0.9), abs(truth.h), truth.h.real]
    account = inspect([("d/a.csv", make.table(names, *columns).encode()), ("d/notes.txt", b"Hello")])
    expected = ["unused", "frequency", "real", "imag", "coherence", "unused", "unused"]
    assert roles(account) == {
        **{f"a.csv:{n}": r for n, r in zip(names, expected, strict=True)},
        "notes.txt": "unused",
    }
    real = account.entries[2]
    assert (real.node, real.direction, real.input_node, real.input_direction, real.units) == (
        3,
        "+Z",
        1,
        "+X",
        "g/N",
    )
    assert all(entry.note for entry in account.entries if entry.role == "unused")


def test_the_account_is_given_with_a_question_or_a_refusal(make, truth):
    account = inspect(("a.npz", make.npz(f=truth.f, before=truth.h, after=2 * truth.h)))
    assert isinstance(account.error, AmbiguousInput)
    assert (account.frf, roles(account)) == (None, dict.fromkeys(["after", "before", "f"], "unknown"))
    account = inspect(
        [("1.uff", make.uff58(truth.f, truth.h)[:-900]), ("2.uff", make.uff58(truth.f, truth.h))]
    )
    assert (list(roles(account).values()), "cut short" in str(account.error)) == (["unknown", "frf"], True)
    assert "does not exist" in str(inspect("no such file").error)


def test_options_can_state_a_whole_table(make, truth):
    h, noise = truth.h[1:], np.random.default_rng(0).normal(size=199)
    columns = [noise, np.angle(h), 2 * np.pi * truth.f[1:], np.full(199, 0.7), 20 * np.log10(abs(h)), noise]
    told = dict(
        zip("ABCDEG", ["unused", "phase", "frequency", "coherence", "magnitude", "unused"], strict=True)
    )
    for source in (
        ("a.csv", make.table(list(told), *columns).encode()),
        ("a.npz", make.npz(**dict(zip(told, columns, strict=True)))),
    ):
        account = inspect(source, roles=told, units="B=rad, C=rad/s,E=dB re 1 mm/N", points=["E=4-Y/2X"])
        frf = account.frf
        assert (account.error, roles(account)) == (None, told)
        assert_allclose([frf.freq_hz, frf.H[:, 0, 0]], [truth.f[1:], h], rtol=1e-6)
        assert (frf.units, frf.kind, frf.coherence.max()) == ("mm/N", "receptance", 0.7)
        assert (frf.output_labels, frf.input_labels) == (["4-Y"], ["2+X"])


def test_options_can_state_the_columns_of_an_array(make, truth, hammer):
    source = ("a.npy", make.npy(np.column_stack([truth.h.imag, truth.f, truth.h.real])))
    frf = read(source, roles="array[1]=imag,array[2]=frequency,array[3]=real")
    assert_allclose(frf.H[:, 0, 0], truth.h)
    force, a, b = hammer.hit()
    source = ("a.npz", make.npz(x=np.column_stack([a, force, 1e3 * hammer.time, force]), fft=b))
    told = {"x[2]": "force", "x[3]": "time", "x[4]": "unused", "fft": "response"}
    frf = read(source, roles=told, units={"x[3]": "ms"}, points={"x[1]": "1Z", "fft": "2Z", "x[2]": "1Z"})
    hammer.check(frf)
    assert (frf.input_labels, frf.records is None) == (["1+Z"], False)


def test_stating_what_the_account_says_changes_nothing(make, truth, hammer, table):
    sources = [
        table("g/N", "g/N"),
        (
            "a.mat",
            make.mat(
                {"w": 2 * np.pi * truth.f, "H": truth.H, "coh": np.full(truth.H.shape, 0.9), "z": truth.f[:9]}
            ),
        ),
        ("a.mat", make.mat({"f": truth.f, "H_re": truth.H.real, "H_im": truth.H.imag})),
        (
            "a.mat",
            make.mat({"yspec": np.column_stack([truth.h, np.full(200, 0.9)]), "freq": 199, "npts": 398}),
        ),
        ("a.npy", make.npy(np.vstack([hammer.time, *hammer.hit()]))),
        [(f"{n}.uff", make.uff58(truth.f, truth.H[:, n, 0])) for n in range(3)],
    ]
    for source in sources:
        first = inspect(source)
        second = inspect(source, roles=roles(first))
        assert (second.error, roles(second)) == (None, roles(first))
        assert_allclose(second.frf.H, first.frf.H)
        assert_allclose(second.frf.freq_hz, first.frf.freq_hz)


def test_leaving_out_keeps_the_numbers_of_the_rest(make, truth, table):
    frf = read(table("g/N", "V/N", "g/N"), leave_out="Re 2Z/1Z")
    assert (frf.output_labels, frf.units) == (["1+Z", "3+Z"], "g/N")
    account = inspect(("a.npz", make.npz(f=truth.f, H=truth.H[:, :, 0])), leave_out=["H[2]"])
    assert_allclose(account.frf.H[:, :, 0], truth.H[:, [0, 2, 3], 0])
    assert [entry.node for entry in account.entries if entry.role == "frf"] == [1, 3, 4]
    files = [(f"p{n + 1}.uff", make.uff58(truth.f, truth.H[:, n, 0])) for n in range(3)]
    assert [
        c.node for c in read([*files, ("bad.uff", files[0][1][:-900])], leave_out="bad.uff,p2*").outputs
    ] == [1, 3]
    assert read(files, points={"p1.uff": "9-X"}).output_labels == ["p2", "p3", "9-X"]


def test_one_stated_role_leaves_the_rest_of_the_guess(make, truth):
    source = ("a.npz", make.npz(df=0.5, H=truth.H[:, :, 0], quality=np.full((200, 4), 0.9)))
    frf = read(source, roles={"quality": "coherence"})
    assert_allclose(frf.H, truth.H[:, :, :1])
    assert (frf.freq_hz[-1], frf.coherence.min()) == (99.5, 0.9)
    spectrum = ("a.uff", make.uff58(truth.f, truth.h, type=12))
    assert_allclose(read(spectrum, roles="*=frf").H[:, 0, 0], truth.h, rtol=1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"roles": {"Hz": "axis"}}, "must be one of"),
        ({"roles": "Hz"}, "NAME=VALUE"),
        ({"points": {"Hz": "up"}}, "a node, a direction or both"),
        ({"units": {"Re 9Z": "g"}}, "names 'Re 9Z', which the files do not hold. They hold Hz, Re 1Z"),
        ({"leave_out": "x*"}, "do not hold"),
        ({"hits": "some"}, "must be all, or numbers"),
    ],
)
def test_bad_statements(table, options, message):
    with pytest.raises(InputError, match=message):
        read(table("g/N"), **options)


def test_units_are_brought_to_one_only_where_they_differ(truth, table):
    uniform = read(table("g/N", "G/N"))
    assert_allclose(uniform.H, truth.H[:, :2, :1], rtol=1e-8)
    mixed = read(table("g/N", "mm/s²/N", "g/lbf", scales=(9.80665, 1e-3, 9.80665 / 4.44822162)))
    assert_allclose(mixed.H, truth.H[:, :3, :1], rtol=1e-7)
    assert (uniform.units, mixed.units, warnings_of(mixed.notices)) == ("g/N", "m/s²/N", ())
    volts = read(table("g/N", "V/N"))
    assert (volts.units, len(warnings_of(volts.notices))) == ("", 1)
    assert read(table("g/N", "V/N"), units={"Re 2Z/1Z": "g/N"}).units == "g/N"
    assert_allclose(read(table("g/N"), units="*=N/m").H[1:, 0, 0], 1 / truth.h[1:], rtol=1e-7)
