"""A table of conditions, from its file to the flags of a batch of output-only records."""

from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

import numpy as np
import pytest

from automodal import InputError
from automodal.data import examples, load_batch, run_batch
from automodal.data.batch.conditions import conditions_of

TESTS = ["a", "b", "c"]
TIMES = [datetime(2025, 3, 1, 0, 30), datetime(2025, 3, 1, 12), None]


def from_text(text, tmp_path):
    (path := tmp_path / "weather.csv").write_text(text)
    return conditions_of(path, TESTS, TIMES)


def test_rows_are_found_by_the_name_of_the_test_or_its_file(tmp_path):
    found = from_text("test;T (°C);wind\nb;-2,5;\na.csv;4;7\nother;1;1\n", tmp_path)
    assert found == {"T (°C)": [4, -2.5, None], "wind": [7, None, None]}


def test_times_are_interpolated_but_not_across_a_gap(tmp_path):
    rows = "".join(f"2025-03-01 {hour:02}:00,{2 * hour}\n" for hour in (0, 1, 2, 3, 22, 23))
    assert from_text("time,T\n" + rows, tmp_path) == {"T": [1, None, None]}


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("time\tT\r\n2025-03-01 00:00\t-2\r\n2025-03-01 01:00\t4\r\n", "utf-16"),
        ("sep=;\nStation 4\n\ntime;T;\n2025-03-01 00:00;-2,0;\n2025-03-01 01:00;4,0;\n;;\n", "cp1252"),
        ("time,T\n2025/03/01 00:00,−2\n2025/03/01 01:00,4\n2025/03/01 02:00,#N/A\n", "utf-8-sig"),
    ],
)
def test_a_table_is_read_as_spreadsheets_save_it(text, encoding, tmp_path):
    (path := tmp_path / "weather.csv").write_bytes(text.encode(encoding))
    assert conditions_of(path, TESTS, TIMES) == {"T": [1, None, None]}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a,1\nb,2\n", "no table of conditions"),
        ("test,T\na,warm\n", "'warm' for T"),
        ("test,T\na,1,5\n", "has 3 cells"),
        ("test,T\na,1\na,2\n", "two rows for a"),
        ("test,T,wind\na,1,\n", "no value for wind"),
        ("time,T\n2025-03-01,1\n2025-03-02,2\nTotal,3\n", "'Total' among its times"),
        ("test,T\nx,1\n", "conditions of no test"),
    ],
)
def test_a_bad_table_is_named(text, words, tmp_path):
    with pytest.raises(InputError, match=words):
        from_text(text, tmp_path)


@pytest.mark.slow
def test_a_batch_of_records_flags_what_the_temperature_leaves(tmp_path):
    (folder := tmp_path / "records").mkdir()
    temperatures, rows = np.random.default_rng(0).uniform(-5, 25, 16), ["test,temperature"]
    for day, temperature in enumerate(temperatures):
        stiffness = (1 - 0.004 * temperature) * (0.96 if day == 15 else 1)
        record = examples.footbridge(seconds=200, stiffness=stiffness, rng=day).responses
        np.savez(folder / f"day{day}.npz", acceleration=record.samples[:, :7:2], sample_rate=50)
        rows.append(f"day{day},{temperature}")
    (table := folder / "weather.csv").write_text("\n".join(rows))
    with ThreadPoolExecutor(1) as executor:
        options = {"executor": executor, "baseline": 13, "resamples": 10}
        assert run_batch(folder, tmp_path / "out", conditions=table, **options).failures == {}
    tracking = load_batch(tmp_path / "out").tracking
    assert [len(each.tests) for each in tracking.tracks] == [16] * 5
    assert {flag.test for flag in tracking.flags} == {15}
