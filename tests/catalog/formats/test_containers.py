"""Compression, tar and zip, limits, and files that are set aside."""

import bz2
import gzip
import io
import os
import tarfile
import zipfile
import zlib
from dataclasses import replace

import fsspec
import numpy as np
import pytest
from fsspec.implementations.memory import MemoryFile

from coldspace.catalog.errors import BadFile, ForeignFile, MissingFile, StorageError
from coldspace.catalog.formats import source, streams
from coldspace.catalog.formats.registry import get_format
from coldspace.catalog.formats.source import read_source
from coldspace.catalog.storage import Location
from support.noaa_files import File
from support.telemetry import assert_same_lines


@pytest.fixture(scope="module")
def orbit():
    """With noise for Earth views, so that it is several chunks long even when compressed."""
    file = File("amsua", lines=400)
    rng = np.random.default_rng(0)
    for line in range(400):
        file.put(line, 904, "1000s", rng.bytes(1000))
    file.data = bytes(file.data)
    return file


@pytest.fixture
def members(tmp_path):
    def read(data, name="source"):
        (tmp_path / name).write_bytes(data)
        return list(read_source(Location.of(tmp_path / name)))

    return read


@pytest.fixture
def remote():
    files = fsspec.filesystem("memory")
    yield Location.of("memory://containers/source")
    files.rm("/containers", recursive=True)


def gz(data):
    return gzip.compress(data, 1, mtime=0)


def tar(files):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        for name, data in files.items():
            info = tarfile.TarInfo(name)
            info.size, info.type = len(data), tarfile.DIRTYPE if name.endswith("/") else tarfile.REGTYPE
            archive.addfile(info, io.BytesIO(data))
    return buffer.getvalue()


def zipped(files, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in files.items():
            archive.writestr(zipfile.ZipInfo(name), data, method, 1)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "pack",
    [
        gz,
        bz2.compress,
        lambda data: gz(gz(data)),
        lambda data: gz(data[:5000]) + gz(b"") + bytes(700) + gz(data[5000:]),
        lambda data: bz2.compress(data[:5000]) + bz2.compress(data[5000:]),
        lambda data: gz(data) + bytes(1_000_000),
        lambda data: gzip.compress(data, 0),
    ],
)
def test_compression_changes_nothing(orbit, members, pack):
    (member,) = members(pack(orbit.data))
    assert (member.name, member.reading.notes) == ("", ())
    assert_same_lines(member.reading.telemetry, orbit.clean)


@pytest.mark.parametrize("compress", [gz, bz2.compress])
@pytest.mark.parametrize("size", [1, 7, 5000])
def test_decompression_does_not_depend_on_where_the_pieces_end(compress, size):
    content = b"a" * 3 * streams.CHUNK + bytes(1000)
    packed, notes = compress(content) + bytes(9) + compress(b"end"), []
    pieces = streams.Stream(packed[start : start + size] for start in range(0, len(packed), size))
    assert b"".join(streams.decompressed(pieces, notes)) == content + b"end"
    assert notes == []


def test_a_buffer_grows_past_its_first_size():
    chunks = [b"ab", *[bytes(streams.CHUNK)] * 300, b"yz"]
    data = streams.gathered(iter(chunks), 2**30, BadFile())
    assert (len(data), data[:3], data[-3:]) == (4 + 300 * streams.CHUNK, b"ab\0", b"\0yz")


@pytest.mark.parametrize(
    ("end", "padding"), [(100_000, 0), (333_333, 0), (333_333, 300_000), (-3, 0), (-20, 50)]
)
def test_a_cut_off_gzip_stream_keeps_its_whole_lines(orbit, members, end, padding):
    cut = gz(orbit.data)[:end]
    whole = len(zlib.decompressobj(31).decompress(cut)) // 2560 - 1
    (member,) = members(cut + bytes(padding))
    assert_same_lines(member.reading.telemetry, orbit.clean[:whole])


def test_a_cut_off_bzip2_stream_keeps_its_whole_blocks(orbit, members):
    (member,) = members(bz2.compress(orbit.data, 1)[:300_000])
    assert 100 < len(member.reading.telemetry) < 400
    assert_same_lines(member.reading.telemetry, orbit.clean[: len(member.reading.telemetry)])
    assert "bzip2 stream is cut off" in member.reading.notes[0]


@pytest.mark.parametrize("pack", [gz, bz2.compress, lambda data: zipped({"a": data})])
def test_a_wrong_checksum_fails_the_file(orbit, members, pack):
    packed = bytearray(pack(orbit.data))
    packed[len(packed) // 2] ^= 1
    (member,) = members(packed)
    assert isinstance(member.error, BadFile)
    assert "damaged" in str(member.error)


@pytest.mark.parametrize(
    "pack",
    [
        tar,
        zipped,
        lambda files: gz(tar(files)),
        lambda files: bz2.compress(tar(files)),
        lambda files: zipped(files, zipfile.ZIP_STORED),
        lambda files: zipped(files, zipfile.ZIP_BZIP2),
    ],
)
def test_each_member_has_its_own_outcome(members, pack):
    small, hrpt = File("mhs"), File("avhrr-hrpt", lines=6)
    long_name = "ö" * 120 + f"/{hrpt.name}"
    found = members(
        pack(
            {
                "d/": b"",
                "d/a": small.data,
                "empty": b"",
                "b.gz": gz(small.data),
                "x": b"text",
                long_name: hrpt.data,
            }
        )
    )
    assert [(member.name, member.format, type(member.error)) for member in found] == [
        ("d/a", "mhs", type(None)),
        ("empty", None, BadFile),
        ("b.gz", "mhs", type(None)),
        ("x", None, ForeignFile),
        (long_name, "avhrr-hrpt", type(None)),
    ]
    for index, file in (0, small), (2, small), (4, hrpt):
        assert_same_lines(found[index].reading.telemetry, file.clean)


def test_containers_nest_up_to_the_limit(orbit, members):
    nested = tar({"a.zip": zipped({"b.tgz": gz(tar({"c.gz": gz(orbit.data)}))})})
    (member,) = members(nested)
    assert member.name == "a.zip/b.tgz/c.gz"
    assert_same_lines(member.reading.telemetry, orbit.clean)
    assert "more than 5 layers" in str(members(gz(nested))[0].error)


@pytest.mark.parametrize("pack", [bytes, gz])
def test_a_cut_off_tar_file_gives_what_it_has_and_says_that_the_rest_is_lost(orbit, members, pack):
    packed = pack(tar(dict.fromkeys("abc", orbit.data)))
    first, second, rest = members(packed[: len(packed) // 2])
    assert_same_lines(first.reading.telemetry, orbit.clean)
    assert 190 < len(second.reading.telemetry) < 210
    assert_same_lines(second.reading.telemetry, orbit.clean[: len(second.reading.telemetry)])
    assert (rest.name, type(rest.error)) == ("", BadFile)
    assert "cut off or damaged after b" in str(rest.error)


def test_a_damaged_tar_header_is_not_taken_for_the_end(orbit, members):
    packed = bytearray(tar(dict.fromkeys("ab", orbit.data)))
    packed[packed.rindex(b"ustar")] = 0
    assert [type(member.error) for member in members(packed)] == [type(None), BadFile]


@pytest.mark.parametrize("pack", [tar, zipped, lambda files: gz(tar(files))])
def test_a_large_remote_container_is_streamed(orbit, remote, monkeypatch, pack):
    data = pack(dict.fromkeys("abcdef", orbit.data))
    remote.write(data)
    fetched = []

    def counting_read(file, size=-1):
        fetched.append(io.BytesIO.read(file, size))
        return fetched[-1]

    monkeypatch.setattr(source, "_FETCH_WHOLE", 1000)
    monkeypatch.setattr(MemoryFile, "read", counting_read)
    found = read_source(remote)
    assert_same_lines(next(found).reading.telemetry, orbit.clean)
    assert 0 < sum(map(len, fetched)) < len(data) / 3
    assert [member.name for member in found] == list("bcdef")


@pytest.mark.parametrize("pack", [tar, zipped, lambda files: bz2.compress(tar(files), 1)])
def test_an_outage_is_not_taken_for_damage(orbit, remote, monkeypatch, pack):
    remote.write(pack(dict.fromkeys("abc", orbit.data)))
    monkeypatch.setattr(source, "_FETCH_WHOLE", 1000)
    found = read_source(remote)
    next(found)

    def reset(file, size=-1):
        raise ConnectionResetError

    monkeypatch.setattr(MemoryFile, "read", reset)
    with pytest.raises(StorageError):
        list(found)


def test_a_small_remote_file_is_read(orbit, remote):
    for data in orbit.data, gz(orbit.data):
        remote.write(data)
        assert_same_lines(next(read_source(remote)).reading.telemetry, orbit.clean)


def test_a_missing_file_is_a_storage_error(tmp_path):
    with pytest.raises(MissingFile):
        next(read_source(Location.of(tmp_path / "gone")))


def test_a_pipe_is_not_waited_for(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    assert "pipe" in str(next(read_source(Location.of(tmp_path / "pipe"))).error)


@pytest.mark.parametrize(("size", "message"), [(2**31 + 1, "than 2 GiB"), (2**38 + 1, "than 256 GiB")])
def test_a_file_past_the_size_limit_is_refused_unread(tmp_path, size, message):
    with open(tmp_path / "sparse", "wb") as file:
        file.truncate(size)
    assert message in str(next(read_source(Location.of(tmp_path / "sparse"))).error)


def test_a_member_past_the_size_limit_does_not_stop_the_others(orbit, members, monkeypatch):
    monkeypatch.setattr(source, "MAX_FILE_BYTES", len(orbit.data))
    large, fitting = members(tar({"large": gz(orbit.data + b"1"), "fitting": gz(orbit.data)}))
    assert "larger than" in str(large.error)
    assert len(fitting.reading.telemetry) == 400


def test_a_decompression_bomb_is_refused(members, monkeypatch):
    monkeypatch.setattr(source, "_ALLOWANCE", 0)
    (member,) = members(bz2.compress(bytes(2**20)) * 100)
    assert "more than 5000 times its size" in str(member.error)


def test_unknown_content_is_not_unpacked_to_its_end(members):
    (member,) = members(gz(b"text" * 2**20) * 20 + gz(b"text")[:-8] + b"damaged!")
    assert isinstance(member.error, ForeignFile)


@pytest.mark.parametrize("pack", [tar, zipped])
def test_too_many_members_end_the_source(members, monkeypatch, pack):
    monkeypatch.setattr(source, "MAX_MEMBERS", 3)
    found = members(pack(dict.fromkeys("abcdef", b"text")))
    assert [member.name for member in found] == ["a", "b", "c", ""]
    assert "more than 3 members" in str(found[-1].error)


@pytest.mark.parametrize(
    "pack", [gz, bz2.compress, lambda data: tar({"a": data, "b": data}), lambda data: zipped({"a": data})]
)
def test_a_mutated_container_always_gives_an_outcome_that_was_foreseen(members, pack):
    packed = np.frombuffer(pack(File("mhs", lines=3).data), np.uint8)
    rng = np.random.default_rng(0)
    for _ in range(80):
        changed = packed.copy()
        changed[rng.integers(-120, 160, rng.integers(1, 4))] = rng.integers(256)
        found = members(changed[: rng.choice([len(packed), rng.integers(len(packed))])].tobytes())
        assert found
        for member in found:
            assert (member.reading is None) != (member.error is None)
            assert "report this" not in str(member.error)


def klm_of_type(code):
    file = File("amsua")
    file.put_header(76, "H", code)
    return file.data


@pytest.mark.parametrize(
    ("name", "make", "kind", "words"),
    [
        ("a", lambda: b"", BadFile, "empty"),
        ("a", lambda: gz(b""), BadFile, "empty"),
        ("a", lambda: gz(os.urandom(999))[:30], BadFile, "cut off"),
        ("a", lambda: zipped({"a": b"text"})[:-30], BadFile, "zip file is cut off"),
        ("a", lambda: zipped({}), ForeignFile, "no files"),
        ("a", lambda: zipped({"a": b"text"}, zipfile.ZIP_LZMA), BadFile, "use deflate"),
        ("a", lambda: klm_of_type(5), ForeignFile, "HIRS.*AMAX"),
        ("a", lambda: klm_of_type(6), ForeignFile, "MSU.*AMAX"),
        ("a", lambda: b"\x03\x70" + File("avhrr-pod").data[2:], ForeignFile, "SSU"),
        (
            "a",
            lambda: b"\x01" + bytes(19) + b"PRODUCT_NAME     = MHSx_xxx_1B_M01_2020",
            ForeignFile,
            "1B.*MHSX",
        ),
        (
            "a",
            lambda: b"\x01" + bytes(19) + b"PRODUCT_NAME     = AVHR_xxx_1B_M01_2020",
            ForeignFile,
            "GHRR or FRAC",
        ),
        ("a", lambda: b"d41d8cd98f00b204e9800998ecf8427e  orbit\n", ForeignFile, "checksum"),
        ("NSS.AMAX.NK.D11171.S1811.E1941.B6812425.WI.md5", lambda: b"?", ForeignFile, "checksum"),
        ("NSS.AMAX.NK.D11171.S1811.E1941.B6812425.WI", lambda: b"<html>", BadFile, "web page"),
        ("a", lambda: b"\x1f\x9d\x90text", ForeignFile, r"\.Z.*Unpack"),
        ("a", lambda: np.random.default_rng(0).bytes(100_000), ForeignFile, "not of a known format"),
        ("a", lambda: bytes(100_000), ForeignFile, "not of a known format"),
    ],
)
def test_what_cannot_be_read_is_set_aside_with_its_cause(members, name, make, kind, words):
    (member,) = members(make(), name)
    with pytest.raises(kind, match=words):
        raise member.error


def test_a_reader_that_crashes_fails_only_its_file(orbit, members, monkeypatch):
    crashing = replace(get_format("amsua"), name="crashing", read=lambda data, hints: 1 / 0)
    rude = replace(crashing, recognises=lambda data: 1 / 0)
    monkeypatch.setattr(source, "formats", lambda: (rude, crashing))
    (member,) = members(orbit.data)
    assert isinstance(member.error, BadFile)
    assert "crashing reader failed (ZeroDivisionError" in str(member.error)


def test_arrays_of_the_wrong_shape_never_leave_a_reader(orbit, members, monkeypatch):
    reading = replace(orbit.read(), telemetry=replace(orbit.clean, counts=orbit.clean.counts.T))
    monkeypatch.setattr(source, "formats", lambda: [replace(get_format("amsua"), read=lambda *_: reading)])
    assert "counts must be uint16 (2, 15, 2, 400)" in str(members(orbit.data)[0].error)
