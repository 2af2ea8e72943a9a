import gzip
import subprocess
import sys

import pyarrow as pa
import pytest

from scenarios.errors import InputError
from scenarios.readers.text import read_text

TEXT = 'name = "Zoë, 5 €"\n' * 30


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(save, small_blocks, encoding, end):
    assert read_text(save(TEXT.replace("\n", end).encode(encoding))) == TEXT


def test_xml_is_read_in_the_encoding_it_declares(save):
    xml = "<?xml version='1.0' encoding='gbk'?><a>北京</a>"
    assert read_text(save(xml.encode("gbk"))) == xml


@pytest.mark.parametrize("codec", ["gzip", "zstd", "bz2"])
def test_compression_is_told_by_content_and_must_be_whole(save, codec):
    sink = pa.BufferOutputStream()
    with pa.CompressedOutputStream(sink, codec) as stream:
        stream.write(TEXT.encode())
    packed = sink.getvalue().to_pybytes()
    assert read_text(save(packed + packed)) == TEXT + TEXT
    for lost in 1, len(packed) // 2:
        with pytest.raises(InputError, match=f"input.csv: the {codec} data is damaged or cut"):
            read_text(save(packed[:-lost]))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"PK\x03\x04\x14\0", "Excel workbook.*Save the sheet as CSV"),
        (b"\xd0\xcf\x11\xe0\xa1", "Excel workbook"),
        (gzip.compress(b"PAR1\x15\0"), "Parquet.*unpack"),
        (bytes(range(256)), "binary data"),
        (TEXT.encode("utf-16")[:-1], "UTF-16 text, but is damaged"),
    ],
    ids=["xlsx", "xls", "packed parquet", "binary", "cut utf-16"],
)
def test_what_is_not_text_is_named(save, data, message):
    with pytest.raises(InputError, match=message):
        read_text(save(data))


def test_missing_file(tmp_path):
    with pytest.raises(InputError, match=r"absent\.csv: cannot be read"):
        read_text(tmp_path / "absent.csv")


def test_reading_text_does_not_import_pyarrow():
    code = "import sys, scenarios.readers.text; sys.exit('pyarrow' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
