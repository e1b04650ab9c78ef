import codecs

import pytest

from adapters.files.problems import FileNote
from adapters.files.text import decode
from controller.model.mistakes import InputError

TEXT = "job_id,description\nJ1,Größe 镀铜\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_unicode_in_any_form(encoding, line_end):
    assert decode(TEXT.replace("\n", line_end).encode(encoding), "f") == TEXT


@pytest.mark.parametrize(
    ("words", "encoding"),
    [
        ("Größe", "cp1252"),
        ("Rinçage à 60 °C, 25 µm", "cp1252"),
        ("Spülen", "cp1252"),
        ("It\u2019s \u201cdone\u201d \u2013 5 €", "cp1252"),
        ("镀铜", "gb18030"),
        ("A线 除油\uff0c水洗", "gb18030"),
        ("阳极氧化 镍 铬 钝化", "gb18030"),
        ("鍍銅 水洗 電解脫脂", "cp950"),
        ("銅めっきライン", "cp932"),
        ("Обезжиривание деталей", "cp1251"),
        ("Płukanie części", "cp1250"),
        ("구리 도금 라인 세척 및 건조 공정", "cp949"),
    ],
)
def test_a_code_page_is_told_and_named(words, encoding):
    text = f"job_id;description\nJ1;{words}\n"
    with pytest.warns(FileNote, match=f"read as {encoding}"):
        assert decode(text.encode(encoding), "f") == text


def test_known_names_settle_a_close_call():
    with pytest.warns(FileNote, match="cp1250"):
        assert decode("J1,měď".encode("cp1250"), "f", names=["měď"]) == "J1,měď"


def test_a_named_encoding_is_used_unless_the_file_has_a_mark():
    assert decode("Χαλκός".encode("cp1253"), "f", "cp1253") == "Χαλκός"
    assert decode(codecs.BOM_UTF8 + "é".encode(), "f", "cp1253") == "é"


def test_a_fence_from_a_web_page_is_dropped_and_the_lines_keep_their_numbers():
    assert decode(b"```toml\nid = 1\n```\n", "f") == "\nid = 1\n"


def test_text_that_looks_alike_is_made_equal():
    assert decode("e\u0301\xa0x\x1a".encode(), "f") == "é x"


@pytest.mark.parametrize(
    ("data", "encoding", "message"),
    [
        (b" \r\n", None, "f: is empty"),
        (b"\x7fELF\x02\x00\x00\x01", None, "is not a text file"),
        ("ä ö ü\n".encode() + b"No\xeb", None, "f:2: is UTF-8 but for a stray byte"),
        (b"a\n\x81\x8d\x8f\x90\x98 ", None, "f:2: is not UTF-8, and its code page is unclear"),
        (b"a\n\xff", "utf-8", "f:2: is not valid utf-8"),
        (b"a", "klingon", "'klingon' is not known"),
        (b"a", "hex", "'hex' is not known"),
    ],
)
def test_refusals(data, encoding, message):
    with pytest.raises(InputError, match=message):
        decode(data, "f", encoding)
