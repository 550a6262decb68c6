import pytest
from pydantic import BaseModel, field_validator

from coldspace.catalog.errors import BadFile
from coldspace.catalog.storage import Location
from coldspace.catalog.toml_files import read_toml


class Source(BaseModel, extra="forbid"):
    noise: float


class Model(BaseModel, extra="forbid"):
    name: str = ""
    sources: dict[str, Source] = {}

    @field_validator("name")
    @classmethod
    def _careless(cls, name):
        if name.startswith("hunter"):
            raise ValueError(f"{name} will not do")
        return name


GOOD = 'name = "é"\n[sources.lamp]\nnoise = 0.5\n'


def read(tmp_path, content):
    (tmp_path / "m.toml").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_toml(Location.of(tmp_path / "m.toml"), Model)


@pytest.mark.parametrize(
    "content",
    [GOOD.encode("utf-8-sig"), GOOD.encode("utf-16"), GOOD.replace("\n", "\r"), f"```toml\n{GOOD}```",
     b"# 3.7 \xb5m\n" + GOOD.encode()],
)  # fmt: skip
def test_toml_reads_the_same_however_it_was_saved(tmp_path, content):
    assert read(tmp_path, content) == Model(name="é", sources={"lamp": Source(noise=0.5)})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("\nname = “hunter2”", "line 2.*typographic quotes"),
        ('name\xa0= "hunter2"', "no-break"),
        ("name = hunter2", "Put text in quotes"),
        ("noise = 0,5", "decimal point"),
        ('name = "C:\\temp"', "single quotes"),
        ('name = "a"\nname = "hunter2"', "line 2.*twice"),
        (GOOD.encode("cp1252"), "line 1.*UTF-8"),
        ('nmae = "hunter2"', "nmae is not a known key. Did you mean name"),
        ("noise = 1", "belongs under sources"),
        ("[sources.lamp]\nnoice = 1", r"(?s)sources.lamp.noise is missing.*Did you mean noise"),
        ('[sources.lamp]\nnoise = "hunter2"', "sources.lamp.noise should be a valid number"),
        ('sources = "hunter2"', "section"),
        ('name = "hunter2"', "name: … will not do"),
    ],
)
def test_errors_name_the_place_and_the_remedy_but_no_value(tmp_path, content, message):
    with pytest.raises(BadFile, match=message) as caught:
        read(tmp_path, content)
    assert "m.toml" in str(caught.value)
    assert "hunter2" not in str(caught.value)
    assert caught.value.__context__ is None or caught.value.__suppress_context__
