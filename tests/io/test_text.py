import codecs
import gzip
import subprocess
import sys

import pytest

from jaxava._errors import InputError
from jaxava.io._tables._text import decode

TEXT = 'name = "Ægir – 1"\ndt = 0.004\n'


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_encoding_and_line_end_gives_the_same_text(save, encoding, end):
    assert decode(save(TEXT.replace("\n", end), encoding))[0] == TEXT


def test_another_code_page_can_be_named(save):
    assert decode(save("глина", "cp1251"), encoding="cp1251")[0] == "глина"


def test_one_legacy_byte_leaves_the_utf8_around_it_alone(save):
    assert decode(save("µs/ft ".encode() + b"20\xb0\x1a"))[0] == "µs/ft 20°"


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (bytes(range(256)), {}, "binary"),
        (gzip.compress(b"text", mtime=0), {}, "gzip"),
        (codecs.BOM_UTF16_LE + b"a\0b", {}, "not valid utf-16"),
        (b"text", {"encoding": "klingon"}, "`encoding`"),
        (b"version https://git-lfs.github.com/spec/v1\n", {}, "git lfs pull"),
    ],
)
def test_what_is_not_text_is_refused(save, content, options, cause):
    with pytest.raises(InputError, match=cause):
        decode(save(content), **options)


def test_missing_files_folders_and_huge_files_are_refused(tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(129 * 2**20)
    for name, cause in [("absent", "no such file"), ("", "folder"), ("huge", "limit of 128 MiB")]:
        with pytest.raises(InputError, match=cause):
            decode(tmp_path / name)


def test_reading_files_does_not_import_jax():
    code = "import sys, jaxava.io; print('jax' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
