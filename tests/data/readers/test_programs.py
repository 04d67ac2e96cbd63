"""One test for each known program, on files written here as that program lays them out."""

import io
import json
import struct

import h5py
import numpy as np
import pytest
from nptdms import ChannelObject, TdmsWriter
from numpy.testing import assert_allclose
from scipy.io.matlab import MatlabObject

from automodal import InputError
from automodal.common.notices import warnings_of
from automodal.data import inspect, read

RATE = 400


def opened(source, program, **options):
    account = inspect(source, **options)
    assert account.error is None
    assert program in account.programs[0]
    assert {"unknown", "signal"}.isdisjoint(entry.role for entry in account.entries)
    return account.frf


def pulse_text(function, title, axis, values, unit="(m/s²)/N", along="Hz", decimal="."):
    header = {
        "Header Size": 79,
        "Pulse Version": 80,
        "Decimal Symbol": decimal,
        "Data Type": "Complex" if np.iscomplexobj(values) else "Real",
        "X-Axis size": len(axis),
        "X-Axis unit": along,
        "X-Axis delta": f" {axis[1]:.10e}".replace(".", decimal),
        "AmplitudeUnit": unit,
        "AnalyzerName": "FFT Analyzer",
        "Function": function,
        "Title": title,
    }
    parts = [axis, values.real, values.imag][: 2 + np.iscomplexobj(values)]
    rows = (
        "\t".join([str(n), *(f"{v: .8e}" for v in row)]) for n, row in enumerate(zip(*parts, strict=True), 1)
    )
    lines = [
        *(f"{key}:\t{value}\t " for key, value in header.items()),
        *(r.replace(".", decimal) for r in rows),
    ]
    return "\r\n".join([*lines, "TagsBegin:\t \t ", "OverLoad:\t \tFalse", "TagsEnd:\t \t ", ""]).encode(
        "cp1252"
    )


@pytest.mark.parametrize("decimal", ".,")
def test_pulse(truth, hammer, decimal):
    blocks = [pulse_text("Autospectrum", "Autospectrum(Force)", truth.f, abs(truth.h), "N")]
    for n in (1, 0):
        pair = f"(Response {n + 1},Force) - Input"
        blocks.append(
            pulse_text("Frequency Response H1", f"H1{pair}", truth.f, truth.H[:, n, 0], decimal=decimal)
        )
        blocks.append(pulse_text("Coherence", f"Coherence{pair}", truth.f, np.full(200, 0.8 + n / 10), ""))
    for source in (("all.txt", b"".join(blocks)), [(f"{n}.txt", block) for n, block in enumerate(blocks)]):
        frf = opened(source, "PULSE")
        assert_allclose(frf.H, truth.H[:, :2, :1], rtol=1e-7)
        assert (frf.units, frf.coherence[5, :, 0].tolist()) == ("(m/s²)/N", [0.8, 0.9])
    force, a, _ = hammer.hit()
    times = [
        pulse_text("Time", f"Time({n})", hammer.time, x, u, "s")
        for n, x, u in [("A", a, "g"), ("B", force, "N")]
    ]
    hammer.check(opened([("1.txt", times[0]), ("2.txt", times[1])], "PULSE"), outputs=[1])
    with pytest.raises(InputError, match="declares 200 rows but holds"):
        read(("a.txt", blocks[1][:3000]))


@pytest.mark.parametrize("degrees", [False, True])
def test_dewesoft(make, truth, hammer, degrees):
    variables = {"Sample_rate": float(RATE)}
    for n, point in enumerate(["2Zplus", "10Xminus"]):
        h = truth.H[:, n, 0]
        channels = {
            f"FRF_H1_{point}_1Zplus_Ampl": abs(h),
            f"FRF_H1_{point}_1Zplus_Phase": np.angle(h, degrees),
        }
        channels |= {
            f"FRF_H2_{point}_1Zplus": 2 * h,
            f"Coherence_{point}_1Zplus": np.full(200, 0.9),
            "MIF": abs(h),
        }
        for name, values in channels.items():
            variables |= {f"Data1_MT_{name}": values, f"Data1_X_MT_{name}": truth.f}
    for name, samples in zip(["AI_1", "AI_2", "AI_3"], hammer.hit(), strict=True):
        variables |= {f"Data1_{name}": samples, f"Data1_time_{name}": hammer.time.astype("f4")}
    source = ("a.mat", make.mat(variables))
    frf = opened(source, "Dewesoft")
    assert_allclose(frf.H, truth.H[:, :2, :1], atol=1e-12)
    assert (frf.output_labels, frf.input_labels, frf.coherence.min()) == (["2+Z", "10-X"], ["1+Z"], 0.9)
    hammer.check(opened(source, "Dewesoft", force="AI_1"))


def test_testlab(make, truth, hammer):
    def struct(step, along, values, label, type, names):
        axis = {
            "start_value": 0.0,
            "increment": step,
            "number_of_values": len(values),
            "quantity": {"label": along},
        }
        record = {"name": np.array(names, object), "type": type}
        return {
            "x_values": axis,
            "y_values": {"values": values, "quantity": {"label": label}},
            "function_record": record,
        }

    pairs = [f"plate:{node}:+Z/plate:1:-Z" for node in (7, 8)]
    variables = {
        "FRF": struct(0.5, "Hz", truth.H[:, :2, 0], "g/N", "FRF", [f"FRF {pair}" for pair in pairs]),
        "Coherence": struct(
            0.5, "Hz", np.full((200, 2), 0.9), "/", "Coherence", [f"Coherence {p}" for p in pairs]
        ),
        "CrossPower": struct(0.5, "Hz", truth.H[:, :2, 1], "gN", "CrossPower", pairs),
    }
    frf = opened(("a.mat", make.mat(variables)), "Testlab")
    assert_allclose(frf.H, truth.H[:, :2, :1])
    assert (frf.units, frf.output_labels, frf.coherence.min()) == ("m/s²/N", ["7+Z", "8+Z"], 0.9)
    force, *responses = hammer.hit()
    variables = {
        "Signal_0": struct(1 / RATE, "s", np.transpose(responses), "g", "Signal", ["2:Point1", "3:Point2"]),
        "Signal_1": struct(1 / RATE, "s", force, "N", "Signal", ["1:Point9"]),
    }
    hammer.check(opened(("a.mat", make.mat(variables)), "Testlab"))


def test_cambridge_logger(make, truth, hammer):
    yspec = np.column_stack([truth.H[:, 0, 0], np.full(200, 0.8), truth.H[:, 1, 0], np.full(200, 0.9)])
    frf = opened(("a.mat", make.mat({"yspec": yspec, "freq": 199, "npts": 398, "tfun": 1})), "Cambridge")
    assert_allclose(frf.H, truth.H[:, :2, :1])
    assert (frf.freq_hz[-1], frf.coherence[9, :, 0].tolist()) == (99.5, [0.8, 0.9])
    spectra = ("a.mat", make.mat({"yspec": truth.h, "freq": 199, "npts": 398, "tfun": 0}))
    with pytest.raises(InputError, match="holds spectra"):
        read(spectra)
    assert_allclose(read(spectra, roles={"yspec": "frf"}).H[:, 0, 0], truth.h)
    records = {"indata": np.transpose(hammer.hit()), "freq": RATE, "buflen": 1600, "tsmax": 1}
    hammer.check(opened(("a.mat", make.mat(records)), "Cambridge"))


@pytest.mark.parametrize("name", ["a.dvma", "a.zip"])
def test_pydvma(make, truth, hammer, name):
    arrays = {"0000_time_axis": hammer.time, "0000_time_data": np.transpose(hammer.hit())}
    arrays |= {"0001_freq_axis": truth.f, "0001_freq_data": truth.H[:, :, 1]}
    arrays |= {"0002_freq_axis": truth.f, "0002_tf_data": truth.H[:, :2, 0] / [1, 10]}
    arrays |= {"0003_freq_axis": truth.f, "0003_tf_data": truth.H[:, :2, 1]}
    meta = {"units": ["m/s/N"] * 2, "channel_cal_factors": {"__array__": [1, 10]}}
    items = [
        {"kind": "TfData", "arrays": {"tf_data": "arrays/0002_tf_data.npy"}, "meta": meta},
        {"kind": "TfData", "arrays": {"tf_data": "arrays/0003_tf_data.npy"}, "meta": {"flag_modal_TF": True}},
    ]
    members = {f"arrays/{key}.npy": make.npy(array) for key, array in arrays.items()}
    source = (name, make.zip({**members, "manifest.json": json.dumps({"items": items})}))
    frf = opened(source, "pydvma")
    assert_allclose(frf.H, truth.H[:, :2, :1])
    assert frf.kind == "mobility"
    hammer.check(opened(source, "pydvma", force="1"))
    exported = {"tf_axis_all": truth.f, "tf_data_all": truth.H[:, :, 0], "freq_data_all": truth.H[:, :, 1]}
    assert_allclose(opened(("a.mat", make.mat(exported)), "pydvma").H, truth.H[:, :, :1])


def test_sdynpy(make, truth):
    place = [("node", "u8"), ("direction", "i1")]
    fields = [
        ("abscissa", "f8", 200),
        ("ordinate", "c16", 200),
        ("comment1", "U80"),
        ("coordinate", place, 2),
    ]
    data = np.zeros((4, 2), fields)
    data["abscissa"], data["ordinate"] = truth.f, truth.H.transpose(1, 2, 0)
    for o, i in np.ndindex(4, 2):
        data["coordinate"][o, i] = [(101 + o, -2), (7 + i, 3)]
    frf = opened(("a.npz", make.npz(data=data, function_type=4)), "SDynPy")
    assert_allclose(frf.H, truth.H)
    assert (frf.output_labels[0], frf.input_labels) == ("101-Y", ["7+Z", "8+Z"])
    with pytest.raises(InputError, match="power spectral densities"):
        read(("a.npz", make.npz(data=data, function_type=9)))


def test_ldaq(hammer):
    buffer = io.BytesIO()
    force, a, b = hammer.hit()
    sources = {"NI": (RATE, {"acc1": a, "Trigger": 5.0 * (force > 0.1), "force": force, "acc2": b})}
    sources["Arduino"] = (10, {"air": np.sin(np.arange(40.0))})
    with h5py.File(buffer, "w") as file:
        for name, (rate, channels) in sources.items():
            data = np.transpose(list(channels.values()))
            group = {"time": np.arange(len(data)) / rate, "data": data, "channel_names": list(channels)}
            for key, value in {**group, "sample_rate": rate}.items():
                file[f"{name}/{key}"] = value
    frf = opened(("a.hdf5", buffer.getvalue()), "LDAQ")
    hammer.check(frf)
    assert frf.output_labels == ["acc1", "acc2"]


def test_abravibe(make, truth, hammer):
    def function(node, type, values):
        header = {"FunctionType": type, "xStart": 0.0, "xIncrement": 0.5, "Unit": "(m/s^2)/N", "Dof": node}
        header |= {"Dir": "Z+", "RefDof": 1, "RefDir": "Z-"}
        return f"H{type}{node}.mat", make.mat({"Data": values, "Header": header})

    files = [function(n + 3, 4, truth.H[:, n, 0]) for n in range(2)] + [function(3, 3, truth.h)]
    frf = opened(files + [function(n + 3, 6, np.full(200, 0.9)) for n in range(2)], "ABRAVIBE")
    assert_allclose(frf.H, truth.H[:, :2, :1])
    assert (frf.output_labels, frf.input_labels, frf.coherence.min()) == (["3+Z", "4+Z"], ["1-Z"], 0.9)

    def impact(point):
        data, headers = np.empty(3, object), np.zeros(3, [(f, object) for f in ("xIncrement", "Dof", "Dir")])
        data[:] = hammer.hit(point)
        headers[:] = [(1 / RATE, node, "Z+") for node in (point, 1, 2)]
        return f"{point}.imptime", make.mat({"Data": data, "Header": headers})

    hammer.check(opened([impact(point) for point in (1, 2, 3)], "ABRAVIBE"), inputs=[1, 2, 3])


def test_frd_fields(make, truth):
    fields = {"ResponseData": truth.H.transpose(1, 2, 0), "Frequency": 2 * np.pi * truth.f}
    named = {
        "FrequencyUnit": "rad/TimeUnit",
        "OutputUnit": np.array(["mm"] * 4, object),
        "InputUnit": ["N", "N"],
    }
    for variables in ({"sys": {**fields, **named}}, fields):
        frf = opened(("a.mat", make.mat(variables)), "frd")
        assert_allclose(frf.freq_hz, truth.f)
        assert_allclose(frf.H, truth.H)
        assert frf.units == ("mm/N" if "sys" in variables else "")
    assert (
        "FrequencyUnit" in warnings_of(read(("a.mat", make.mat({**fields, "Frequency": truth.f}))).notices)[0]
    )


def test_an_frd_object_is_refused_with_the_way_out(make):
    def element(type, data):
        return struct.pack("<2I", type, len(data)) + data + bytes(-len(data) % 8)

    def in_hdf5(file):
        file["G"] = np.array([[0xDD000000, 2, 1, 1, 1, 1]], "u4")
        file["G"].attrs.update(MATLAB_class=np.bytes_("frd"), MATLAB_object_decode=3)

    texts = b"".join(element(1, text) for text in (b"G", b"MCOS", b"frd"))
    opaque = element(14, element(6, struct.pack("<2I", 17, 0)) + texts + element(14, b""))
    old = MatlabObject(np.zeros((1, 1), [("Data", object)]), "frd")
    for content in (make.mat({}) + opaque, make.mat({"run": {"G": old}}), make.mat73({}, in_hdf5)):
        with pytest.raises(InputError, match=r"objects \(frd\).* run s = get\(x\) and save s"):
            read(("a.mat", content))


def test_cutpro(make, truth):
    rows = make.table([], truth.f + 1, truth.h.real, truth.h.imag, separator="\t")
    frf = opened(("a.frf", rows.replace("\n", "\tFreq\tHz\tReal\tm/N\tImag\tm/N\r\n", 1).encode()), "CutPro")
    assert_allclose(frf.H[:, 0, 0], truth.h, rtol=1e-8)
    assert (frf.freq_hz[0], frf.kind, frf.units) == (1, "receptance", "m/N")


@pytest.mark.parametrize("by_point", [True, False])
@pytest.mark.parametrize("polar", [True, False])
def test_nastran(truth, by_point, polar):
    lines = []
    for result, subcase in [(r, s) for r in ("DISPLACEMENTS", "ACCELERATION", "SPCF") for s in (0, 1)]:
        cells = [(line, node) for line in range(1, 200) for node in range(2)]
        for line, node in sorted(cells, key=lambda cell: cell[::-1]) if by_point else cells:
            if (line == 1) if by_point else (node == 0):
                form = "MAGNITUDE-PHASE" if polar else "REAL-IMAGINARY"
                lines += ["$TITLE   =", "$SUBTITLE=", "$LABEL   =", f"${result}", f"${form} OUTPUT"]
                lines += [f"$SUBCASE ID ={subcase + 10:12d}"]
                lines += [f"$POINT ID ={node + 5:12d}" if by_point else f"$FREQUENCY = {truth.f[line]:14.7E}"]
            h = np.array([0, 0, 1, 3, 0, 0]) * truth.H[line, node, subcase] * (1 if result[0] == "A" else 7)
            parts = [abs(h), np.angle(h, deg=True) % 360] if polar else [h.real, h.imag]
            first = f"{truth.f[line]:16.6E} G" if by_point else f"{node + 5:10d}       G"
            for n, row in enumerate(np.reshape(parts, (4, 3))):
                lines.append(f"{'-CONT-' if n else first:18}" + "".join(f"{value:18.6E}" for value in row))
    frf = opened(("a.pch", "".join(f"{line:72}{n:8d}\n" for n, line in enumerate(lines)).encode()), "Nastran")
    assert_allclose(frf.H, truth.H[1:, :2], rtol=1e-5)
    assert (frf.output_labels, frf.input_labels) == (["5+Z", "6+Z"], ["subcase 10", "subcase 11"])


def lvm(segments, x_columns="No", decimal=","):
    """segments: the clock's seconds at its start, and the force and two responses."""
    text = f"LabVIEW Measurement\t\nSeparator\tTab\nX_Columns\t{x_columns}\n***End_of_Header***\t\n"
    gap = "\t\t" if x_columns == "Multi" else "\t"
    for clock, signals in segments:
        facts = {"Time": [f"09:51:{clock:09.6f}"] * 3, "Y_Unit_Label": ["Newtons", "m/s^2", "m/s^2"]}
        facts |= {"X_Dimension": ["Time"] * 3, "X0": ["0.0E+0"] * 3, "Delta_X": ["0.002500"] * 3}
        text += "\t\nChannels\t3\n" + "".join(f"{key}\t{gap.join(cells)}\n" for key, cells in facts.items())
        names = ("\tX_Value\t" if x_columns == "Multi" else "\t").join(["A (Trigger)", "B (Trigger)", "C"])
        text += f"***End_of_Header***\nX_Value\t{names}\tComment\n"
        for n, row in enumerate(np.transpose(signals)):
            x = "" if x_columns == "No" else f"{n / RATE:.6f}"
            text += x + "\t" + (f"\t{x}\t" if x_columns == "Multi" else "\t").join(f"{v:.8f}" for v in row)
            text += "\tfirst hit\n" if n == 0 else "\n"
    return "a.lvm", text.replace(".", decimal).encode()


@pytest.mark.parametrize("x_columns", ["No", "One", "Multi"])
def test_lvm(hammer, x_columns):
    hits = opened(lvm([(0, hammer.hit()), (20, hammer.hit(height=2))], x_columns), "LabVIEW")
    hammer.check(hits)
    assert (hits.units, len(hits.records.setups[0].takes)) == ("m/s^2/Newtons", 2)
    pieces = np.split(np.array(hammer.hit()), 8, axis=1)
    hammer.check(opened(lvm([(n / 2, piece) for n, piece in enumerate(pieces)], x_columns, "."), "LabVIEW"))


def test_tdms(hammer):
    buffer = io.BytesIO()
    with TdmsWriter(buffer) as writer:
        for height in (1, 2):
            for name, unit, samples in zip("abc", ["lbf", "g", "g"], hammer.hit(height=height), strict=True):
                facts = {"wf_increment": 1 / RATE, "unit_string": unit}
                writer.write_segment([ChannelObject(f"Run {height}", name, samples, facts)])
        writer.write_segment([ChannelObject("Notes", "operator", ["A", "B"])])
    frf = opened([("a.tdms", buffer.getvalue()), ("a.tdms_index", b"TDSh" + bytes(50))], "LabVIEW")
    hammer.check(frf)
    assert (frf.units, len(frf.records.setups[0].takes)) == ("g/lbf", 2)


def test_oscilloscopes(make, hammer):
    signals, time = hammer.hit(), hammer.time - 0.4
    heading = f"X,CH1,CH2,CH3,Start,Increment,\nSequence,Volt,Volt,Volt,-4.0e-01,{1 / RATE:e}\n"
    rigol = make.table([], range(22, 1622), *signals, before=heading).replace("\n", ",\n")
    keysight = make.table([], time, *signals, before="x-axis,1,2,3\nsecond,Volt,Volt,Volt\n-401E-03,,,\n")
    for text in (rigol, keysight):
        hammer.check(opened(("a.csv", text.encode()), "oscilloscope"))

    def tektronix(n):
        left = ["Record Length,1.6e+03", "Sample Interval,2.5e-03", f"Source,CH{n + 1}", *[","] * 1597]
        rows = (
            f"{facts},,  {t:.9f},  {v:.7f},\n" for facts, t, v in zip(left, time, signals[n], strict=True)
        )
        return f"F0000CH{n + 1}.CSV", "".join(rows).encode()

    hammer.check(opened([tektronix(n) for n in range(3)], "oscilloscope"))
    pico = make.table(
        ["(ms)", "(V)", "(V)", "(V)"], 1000 * time, *signals, before="Time,Channel A,Channel B,Channel C\n"
    )
    hammer.check(read(("a.csv", pico.encode())))


def test_phones(make):
    time = np.cumsum(np.random.default_rng(0).uniform(0.006, 0.014, 2000))
    x = np.sin(2 * np.pi * 3 * time)
    names = [
        "Time (s)",
        *(f"Linear Acceleration {axis} (m/s^2)" for axis in "xyz"),
        "Absolute acceleration (m/s^2)",
    ]
    account = inspect(
        ("Raw Data.csv", make.table([f'"{name}"' for name in names], time, x, x, x, abs(x)).encode())
    )
    assert [entry.role for entry in account.entries] == ["time", *["response"] * 3, "unused"]
    first = account.entries[1]
    assert_allclose(
        first.samples, np.sin(6 * np.pi * (time[0] + np.arange(first.size) / first.rate)), atol=1e-3
    )
    assert account.frf.ambient.tones == pytest.approx([3], abs=1e-3)


def test_ods(make, truth):
    def row(cells):
        typed = (
            f'office:value-type="string"><text:p>{cell}</text:p>'
            if isinstance(cell, str)
            else f'office:value-type="float" office:value="{cell}">'
            for cell in cells
        )
        joined = "".join(f"<table:table-cell {each}</table:table-cell>" for each in typed)
        return f"<table:table-row>{joined}</table:table-row>"

    rows = [["Hz", "Real", "Imag"], *zip(truth.f, truth.h.real, truth.h.imag, strict=True)]
    sheet = f'<table:table table:name="A">{"".join(map(row, rows))}</table:table>'
    content = (
        f"<office:document-content><office:spreadsheet>{sheet}</office:spreadsheet></office:document-content>"
    )
    members = {"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "content.xml": content}
    frf = read(("a.ods", make.zip({**members, "META-INF/manifest.xml": "<manifest:manifest/>"})))
    assert_allclose(frf.H[:, 0, 0], truth.h)


def test_xls(request):
    """The fixture was written by xlwt: a sheet of notes, and one with H = 3f + 2fi from 1 to 10 Hz."""
    path = request.config.rootpath / "tests" / "fixtures" / "frf.xls"
    assert_allclose(read(path).H[:, 0, 0], np.arange(1, 11) * (3 + 2j))
    with pytest.raises(InputError, match="damaged workbook"):
        read(("a.xls", path.read_bytes()[:600] + path.read_bytes()[-600:]))
