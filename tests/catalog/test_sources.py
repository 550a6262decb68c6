import functools
import os
import threading
from datetime import date
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from coldspace.catalog.errors import ColdspaceError
from coldspace.catalog.selection import Selection
from coldspace.catalog.sources import check_sources, list_sources
from coldspace.catalog.storage import Location


def make(root, *names):
    for name in names:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(b"abc")


def found(root, *sources, since=None, until=None):
    listing = list_sources(
        [Location.of(root / source) for source in sources], Selection.of(None, since, until)
    )
    return [os.path.relpath(file.name, root) for file in listing.files]


@pytest.mark.parametrize(
    ("sources", "expected"),
    [
        (["."], ["a/b/y.gz", "a/x.gz", "a/z.txt", "odd [1]/w", "top.gz"]),
        (["a", "a/x.gz"], ["a/b/y.gz", "a/x.gz", "a/z.txt"]),
        (["*.gz"], ["top.gz"]),
        (["*/*.gz"], ["a/x.gz"]),
        (["**/*.gz"], ["a/b/y.gz", "a/x.gz", "top.gz"]),
        (["a/**"], ["a/b/y.gz", "a/x.gz", "a/z.txt"]),
        (["a/[b]"], ["a/b/y.gz"]),
        (["odd [1]"], ["odd [1]/w"]),
        (["a/.hidden"], ["a/.hidden"]),
    ],
)
def test_files_folders_and_globs(tmp_path, sources, expected):
    make(tmp_path, "top.gz", "a/x.gz", "a/z.txt", "a/b/y.gz", "a/.hidden", "odd [1]/w")
    make(tmp_path, "out/archive.json", "out/manifest.parquet")
    assert found(tmp_path, *sources) == expected


def test_links_are_followed_but_not_round_a_loop(tmp_path):
    make(tmp_path, "real/x", "elsewhere/y")
    (tmp_path / "real/link").symlink_to(tmp_path / "elsewhere/y")
    (tmp_path / "real/loop").symlink_to(tmp_path / "real")
    (tmp_path / "real/broken").symlink_to(tmp_path / "nothing")
    os.mkfifo(tmp_path / "real/pipe")
    listing = list_sources([Location.of(tmp_path / "real")])
    assert [(file.location.name, file.size) for file in listing.files] == [("link", 3), ("x", 3)]
    assert "broken" in listing.warnings[0]


@pytest.mark.parametrize(
    "layout", ["%Y/%m/%d", "%Y/%j", "%Y%m%d", "%Y-%m-%d", "%Y/%Y-%m-%d", "%Y%j", "year=%Y/month=%m/day=%d"]
)
def test_dated_folders_outside_the_range_are_left_out(tmp_path, layout):
    days = [date(2014, 12, 30), date(2014, 12, 31), date(2015, 1, 2), date(2015, 1, 3), date(2016, 1, 1)]
    make(tmp_path, *(f"{day:{layout}}/file" for day in days))
    # A file of the day before can run past midnight.
    assert found(tmp_path, ".", since="2015-01-01", until="2015-01-02") == [
        f"{d:{layout}}/file" for d in days[1:3]
    ]


def test_dated_names_outside_the_range_are_left_out_and_others_kept(tmp_path):
    wanted = ["8123.NSS.AMAX.NK.D99001.S0000.E0100.B0000101.WI.gz", "order8201234567/renamed.l1b"]
    make(
        tmp_path,
        *wanted,
        "NSS.AMAX.NK.D11171.S1811.E1941.B6812425.WI",
        "SATMS_npp_d20181022_t0022213_e0022529.h5",
    )
    assert found(tmp_path, ".", until="2000-01-01") == wanted


def test_a_mistyped_source_is_an_error_and_an_empty_glob_a_warning(tmp_path):
    with pytest.raises(ColdspaceError, match="orbts does not exist"):
        check_sources([Location.of(tmp_path / "orbts")])
    assert "has no files" in list_sources([Location.of(tmp_path / "*.gz")]).warnings[0]


def test_web_files_and_folders_are_listed_without_their_secrets(tmp_path):
    make(tmp_path, "orbits/x", "orbits/deeper/y")
    handler = functools.partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        host = f"127.0.0.1:{server.server_port}"
        folder = list_sources([Location.of(f"http://{host}/orbits/")]).files
        [signed] = list_sources([Location.of(f"http://me:hunter2@{host}/orbits/x?signature=hunter2")]).files
        assert [file.location.read() for file in [*folder, signed]] == [b"abc"] * 3
        server.shutdown()
    assert [(file.name, file.size) for file in folder] == [
        (f"http://{host}/orbits/{n}", 3) for n in ("deeper/y", "x")
    ]
    assert signed.name == f"http://{host}/orbits/x"
    assert "hunter2" not in repr(signed)
