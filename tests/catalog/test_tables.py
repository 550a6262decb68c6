import csv
import gzip
import io
import os

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coldspace.catalog.errors import BadFile, ColdspaceError
from coldspace.catalog.storage import Location
from coldspace.catalog.table_output import write_table
from coldspace.catalog.tables import parse_table, read_table
from coldspace.catalog.text import read_bytes

ROWS = "2024-01-30T12:00:00Z,Mötö,1.5\n2024-01-31T12:00:00Z,b,-2.25\n2024-02-01T12:00:00Z,b,1200.125\n"
HEADER = "time,source,gain\n"
CLEAN = HEADER + ROWS
TIMES = np.array(["2024-01-30T12", "2024-01-31T12", "2024-02-01T12"], "datetime64[us]")
GAINS = [1.5, -2.25, 1200.125]


def parse(content, **options):
    return parse_table(
        content.encode() if isinstance(content, str) else content, Location("in.csv"), **options
    )


SPELLINGS = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without mark": CLEAN.encode("utf-16-be"),
    "cp1252": CLEAN.encode("cp1252"),
    "decomposed accents": CLEAN.replace("ö", "o\u0308"),
    "old mac": CLEAN.replace("\n", "\r"),
    "decimal comma": CLEAN.replace(",", ";").replace(".", ","),
    "thousands": CLEAN.replace("1200.125", '"1,200.125"'),
    "thousands points": CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
    "spaces": CLEAN.replace(",", "   "),
    "date and clock apart": CLEAN.replace(",", " ").replace("T12", " 12"),
    "date and clock columns": "date," + CLEAN.replace("T12", ",12"),
    "padded": CLEAN.replace(",", " , "),
    "quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()),
    "title": "Report 2024,,\n,,\nInterval,1,\n" + CLEAN,
    "date as title": "2024-03-01,,\n" + CLEAN,
    "group names": "Details,,Values\n" + CLEAN,
    "units": HEADER + "UTC,,K\n" + ROWS,
    "comments": "# a, b\n" + HEADER + "\n% c\n" + ROWS + ",,\n",
    "commented header": "# " + CLEAN,
    "other names": " Time ,SOURCE,Gain [1/K]\n" + ROWS,
    "declared delimiter": "sep=;\n" + CLEAN.replace(",", ";"),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "total": CLEAN + "Total,,1199.375\n",
    "fenced": f"```csv\n{CLEAN}```\n",
    "markdown": "".join(f"| {row} |\n" for row in (HEADER + "--,--,--\n" + ROWS).split()).replace(",", " | "),
    "joined files": CLEAN.replace("1.5\n", "1.5\n" + HEADER),
    "typographic minus": CLEAN.replace("-2.25", "−2.25"),
    "fortran exponent": CLEAN.replace("1.5", "+0.15D+01"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_table_reads_the_same_however_it_was_saved(spelling):
    table = parse(SPELLINGS[spelling])
    np.testing.assert_array_equal(table.times(table.require("time")), TIMES)
    assert table.text(table.require("source")).tolist() == ["Mötö", "b", "b"]
    assert table.numbers(table.require("gain")).tolist() == GAINS
    assert [table.kind(name) for name in table.names] == ["time", "text", "number"]
    assert bool(table.notes) == (spelling in ("cp1252", "total"))


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("1.5\n2.5 # warm\n3.5\n", [[1.5, 2.5, 3.5]]),
        ("NaN\n2.5\n#N/A\n4\ninf\n", [[np.nan, 2.5, np.nan, 4, np.nan]]),
        ("my value\n1,5\n1,25\n0,75\n", [[1.5, 1.25, 0.75]]),
        ("1,5\n1,05\n0,75\n", [[1.5, 1.05, 0.75]]),
        ("1,5\n2,25\n3,75\n", [[1, 2, 3], [5, 25, 75]]),
        ("a,b\n4,5\n2,25\n", [[4, 2], [5, 25]]),
        ("1,5 2,5\n3,5 4,5\n", [[1.5, 3.5], [2.5, 4.5]]),
        ("Some long title\n0 1.5\n1 2.5\n", [[0, 1], [1.5, 2.5]]),
        ("time (s) value (V)\n0 1.5\n1 2.5\n", [[0, 1], [1.5, 2.5]]),
        ("time,1,2\n0,5,6\n1,7,8\n", [[0, 1], [5, 7], [6, 8]]),
        (",0\n0,1.5\n1,2.5\n", [[0, 1], [1.5, 2.5]]),
        ("t,v\n0,\n1,2\n2\n3,4\n", [[0, 1, 2, 3], [np.nan, 2, np.nan, 4]]),
        ("a;b\n1\xa0234,567;1\n2\xa0345,678;2\n", [[1234.567, 2345.678], [1, 2]]),
        ("Gate time: 1 s\nMode: A\n" * 8 + "t,v\n" + "0,1.5\n" * 6, [[0] * 6, [1.5] * 6]),
        ("288.258\n288.439\n", [[288.258, 288.439]]),
    ],
)
def test_no_row_of_numbers_is_lost_or_split(text, columns):
    table = parse(text)
    np.testing.assert_array_equal([table.numbers(name) for name in table.names], columns)


@pytest.mark.parametrize(
    "pattern",
    ["%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M:%S %p", "%d.%m.%Y %H:%M", "%Y/%m/%d %H:%M", "%d %b %Y %H:%M UTC",
     "%B %d, %Y %H:%M", "%Y%m%dT%H%M%SZ", "%Y-%m-%d 17:30:00+05:30", "%d-%b-%Y 07:00 -0500"],
)  # fmt: skip
def test_times_are_read_in_the_usual_spellings(pattern):
    table = parse("time;gain\n" + "".join(f"{time:{pattern}};1\n" for time in TIMES.tolist()) + ";1\n")
    np.testing.assert_array_equal(table.times("time"), [*TIMES, np.datetime64("NaT")])


@pytest.mark.parametrize(
    ("text", "read", "message"),
    [
        ("a,b\n01/02/2024,1\n", "times", "line 2: '01/02/2024' in column 'a'.*--date-order"),
        ("a,b\n31/01/24,1\n", "times", "two-digit year"),
        ("a,b\n2024-01-01,1\n2024-02-30,1\n", "times", "line 3.*calendar"),
        ("a,b\n2024-01-01 10:00+01:00,1\n2024-01-01 11:00,1\n", "times", "line 3.*no time zone"),
        ("a,b\n45000,1\n", "times", "not a date"),
        ("a;b\n1,234;1\n2,345;2\n", "numbers", "line 2: '1,234'.*--decimal"),
        ("a;b\n1.234;1\n2.345;2\n", "numbers", "line 2: '1.234'.*--decimal"),
        ("a;b\n1.5;1\n2.5;1\n2,5;2\n", "numbers", "line 4: '2,5'"),
        ("a\nca. 1.5\n2\n3\n4\n", "numbers", "line 2: 'ca. 1.5'"),
        ("# c\na,b\n\n1,2\n3,4\nx,2\n", "numbers", "line 6: 'x'"),
        ("7,5\n3,25\n4,75\n", "numbers", "line 1.*one number or two"),
        ("a,b\n1,5,2,5\n1,5,2,5\n", "numbers", "line 1.*names 2 columns"),
        ("a,b\n1,2\n1,2,3\n1,2\n1,2\n", "numbers", "line 3: has 3 cells"),
        ("a b\n1 2\n1\n1 2\n1 2\n", "numbers", "line 3: has 1 cell"),
        ('a,b\n1,"x\n2,y\n3,z\n', "numbers", "line 2: a quote"),
        ("a,b\n", "numbers", "no rows"),
        ("\n# c\n", "numbers", "no data"),
        (b"PK\x03\x04....", "numbers", "spreadsheet"),
        (b"PAR1....", "numbers", "damaged"),
        (bytes(range(256)), "numbers", "binary"),
        ("aa,b\n1,2\n", "require", "no column 'a'.*'aa'"),
        ("a,a\n1,2\n", "require", "2 columns are called"),
    ],
)
def test_doubt_and_damage_are_refused_by_name(text, read, message):
    with pytest.raises(BadFile, match=f"^in.csv.*{message}"):
        getattr(parse(text), read)("a")


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("a\tb\n1\t15.042\n2\t15.043\n", "read as decimal points"),
        ("a,b\nx,1\n#2,2\nx,3\n", "line 3: '#2,2' was left out"),
        ("about 1.5\n2.5\n3.5\n", "line 1: 'about 1.5' was read as a heading"),
        ("1.5\n\n2.5\n", "line 2: blank lines"),
    ],
)
def test_what_might_be_misread_gets_a_note(text, note):
    table = parse(text)
    table.numbers(table.names[-1])
    assert note in table.notes[0]


def test_options_settle_what_a_file_leaves_open():
    text = "a;b;c\n01/02/24;1,234;Руго\n".encode("cp1251")
    table = parse(text, decimal=",", date_order="dmy", encoding="cp1251")
    assert (table.times("a")[0], table.numbers("b")[0]) == (np.datetime64("2024-02-01"), 1.234)
    assert table.text("c")[0] == "Руго"
    table = parse(text, decimal=".", date_order="mdy")
    assert (table.times("a")[0], table.numbers("b")[0]) == (np.datetime64("2024-01-02"), 1234)


@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=3, max_size=20),
    st.text('ab ,;"1', min_size=1).map(lambda label: f"x{label}x"),
    st.sampled_from(",;\t"),
)
def test_what_pandas_writes_is_read_exactly(values, label, delimiter):
    table = parse(
        pd.DataFrame({"label": label, "value": values}).to_csv(index=False, sep=delimiter), decimal="."
    )
    assert table.numbers("value").tolist() == values
    assert set(table.text("label")) == {label}


@given(st.lists(st.sampled_from([*'12,;."\n\n\t #a-', "NaN", "2024-01-01", "Total", "12:00"]), max_size=30))
def test_any_text_is_read_or_refused_cleanly(pieces):
    try:
        table = parse("".join(pieces))
        for name in table.names:
            read = {"time": table.times, "text": table.text}.get(table.kind(name), table.numbers)
            assert len(read(name)) == len(table)
    except BadFile as error:
        assert str(error).startswith("in.csv")


def test_gzip_is_unpacked_up_to_the_limit(tmp_path):
    path = tmp_path / "table"
    path.write_bytes(gzip.compress(CLEAN.encode() * 100))
    assert len(read_table(Location.of(path))) == 300
    with pytest.raises(BadFile, match="limit"):
        read_bytes(Location.of(path), limit=1000)
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(BadFile, match="cut off"):
        read_table(Location.of(path))


def test_a_pipe_is_read():
    reading, writing = os.pipe()
    with open(reading, "rb"):
        with open(writing, "wb") as pipe:
            pipe.write(CLEAN.encode())
        assert len(read_table(Location.of(f"/dev/fd/{reading}"))) == 3


def test_real_gain_histories_agree_with_pandas(real_data):
    for path in (real_data / "gain-histories").glob("*.csv"):
        table, frame = read_table(Location.of(path)), pd.read_csv(path)
        np.testing.assert_array_equal(table.numbers("gain"), frame["gain"])
        np.testing.assert_array_equal(table.times("time"), pd.to_datetime(frame["time"]).dt.tz_localize(None))


@pytest.mark.parametrize("name", ["out.csv", "out.PARQUET"])
def test_written_tables_read_back(tmp_path, name):
    times = pd.to_datetime(["2024-01-01T01:00:00.25+01:00", None, "2024-01-02T01:00:00.00+01:00"])
    frame = pd.DataFrame(
        {"time": times, "source": ["=1+1", "a,b", None], "gain": [-1 / 3, np.nan, 2]}, [5, 5, 1]
    )
    write_table(frame, location := Location.of(tmp_path / name))
    table = read_table(location)
    assert table.times("time").astype(str).tolist() == [
        "2024-01-01T00:00:00.250000",
        "NaT",
        "2024-01-02T00:00:00.000000",
    ]
    assert table.text("source").tolist() == ["=1+1", "a,b", ""]
    np.testing.assert_array_equal(table.numbers("gain"), frame["gain"])


@pytest.mark.parametrize("rows", [0, 1, 3])
def test_pandas_reads_what_was_written(tmp_path, rows):
    frame = pd.DataFrame(
        {
            "count": pd.array([1, None, 2**40], "Int64"),
            "single": np.array([0.1, np.nan, 1e-20], np.float32),
            "flag": [True, False, True],
            "label": pd.Categorical(['a "b"', None, "c\nd"]),
        }
    )[:rows]
    write_table(frame, Location.of(tmp_path / "out.csv"))
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "out.csv", dtype=frame.dtypes.to_dict()), frame)


def test_formulas_stay_text_and_numbers_stay_numbers(tmp_path):
    frame = pd.DataFrame({"@name": ["=A1", "-1+2", "-1.5", "x\r=A1"], "value": -1.5, "time": TIMES[0]})
    write_table(frame, Location.of(tmp_path / "out.csv"))
    rows = list(csv.reader(io.StringIO((tmp_path / "out.csv").read_bytes().decode(), newline="")))
    assert [row[0] for row in rows] == ["'@name", "'=A1", "'-1+2", "-1.5", "x\r=A1"]
    assert rows[1][1:] == ["-1.5", "2024-01-30T12:00:00Z"]
    with pytest.raises(ColdspaceError, match=r"\.csv or \.parquet"):
        write_table(frame, Location.of(tmp_path / "out.xlsx"))
