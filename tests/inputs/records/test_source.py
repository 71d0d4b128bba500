import gzip
import hashlib

import pytest

from linkctl.base import limits
from linkctl.base.errors import InputError
from linkctl.inputs.records.encoding import decode_text
from linkctl.inputs.records.read import read_record

TABLE = "time_s,roll (°)\n0,1.5\n1,-2.5\n"
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_any_usual_encoding_and_line_end(read, encoding, line_end):
    data = TABLE.replace("\n", line_end).encode(encoding)
    assert decode_text(data) == TABLE
    assert read(data).fields["roll_deg"].values.tolist() == [1.5, -2.5]


def test_a_named_encoding_is_used(read):
    record = read("time_s,Волна\n0,2\n".encode("cp1251"), encoding="cp1251", columns={"hs_m": "Волна"})
    assert record.fields["hs_m"].values.tolist() == [2]


@pytest.mark.parametrize("encoding", ["klingon", "hex", "undefined"])
def test_a_wrong_encoding_names_the_file(read, encoding):
    with pytest.raises(InputError, match=r"record\.txt.*set encoding"):
        read(TABLE, encoding=encoding)


def test_gzip_is_unpacked_and_hashed_as_stored(read):
    packed = gzip.compress(TABLE.encode("utf-16"))
    record = read(packed)
    assert (record.rows, record.sha256) == (2, hashlib.sha256(packed).hexdigest())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (gzip.compress(TABLE.encode(), mtime=0)[:-9], "damaged or cut short"),
        (b"PK\x03\x04rest", "ZIP file is damaged"),
        (b"CDF\x01rest", "NetCDF"),
        ("Notes on the time and the roll of the ship.\nNothing more.\n", "Looked for an NDBC header"),
        ("time,hs_m\n", "no usable rows"),
    ],
)
def test_refusals_give_their_reason(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(InputError, match=r"absent\.csv"):
        read_record(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="not a regular file"):
        read_record(tmp_path)


@pytest.mark.parametrize(("limit", "pack"), [("RECORD_BYTES", bytes), ("DECOMPRESSED_BYTES", gzip.compress)])
def test_size_limits(read, monkeypatch, limit, pack):
    monkeypatch.setattr(limits, limit, 1000)
    with pytest.raises(InputError, match="limit of 1,000 bytes"):
        read(pack(TABLE.encode() * 100))


def test_line_limit(read):
    with pytest.raises(InputError, match="line 4: over the limit"):
        read(TABLE + "9" * (limits.LINE_BYTES + 1) + "\n")
