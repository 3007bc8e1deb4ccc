import pytest
from PIL import Image


@pytest.mark.parametrize(
    "line",
    [
        "sleeman3 phase --show M --show Y --start H=9,M=1,Y=1 --until 20 --xlim=-1:4",
        "sleeman2 time --show D/H --until 30 --ylim 0:1",
        "sleeman2 bifurcation --vary beta=0:1/5 --show H",
        "sleeman2 contour --vary alpha=0:1 --vary beta=0:1 --show R0",
        "sleeman4 stability --vary alpha=0:1 --vary k=0:1",
        "mena flow",
        "fulford network --scenario spider",
        "sleeman2 sensitivity --set beta=0.2",
    ],
)
def test_each_kind_writes_a_picture(cli, tmp_path, line):
    result = cli("plot", *line.split(), "-o", tmp_path / "figure.PNG")
    assert (result.status, result.err) == (0, "")
    assert len(Image.open(tmp_path / "figure.PNG").getcolors()) > 20


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("sleeman2 bifurcation", "--vary NAME=LO:HI"),
        ("sleeman2 contour --vary beta=0:1 --vary beta=0:2", "--vary OTHER=LO:HI"),
        ("sleeman2 bifurcation --vary bet=0:1", "Did you mean beta?"),
        ("sleeman2 bifurcation --vary beta=1:0", "below the high end"),
        ("sleeman2 flow --until 3", "--until: does not apply"),
        ("sleeman2 time --until -1", "--until: must be a positive"),
        ("sleeman2 time --show Q", "--show"),
        ("sleeman2 phase --show H --show D --show H", "at most 2"),
        ("sleeman2 phase --xlim 3", "LO:HI"),
        ("sleeman2 phase --start 3,4", "NAME=VALUE"),
        ("sleeman2 network", "network"),
    ],
)
def test_bad_input_leaves_the_file_alone(cli, tmp_path, line, message):
    old = tmp_path / "figure.svg"
    old.write_text("old")
    result = cli("plot", *line.split(), "-o", old)
    assert result.status == 2 and message in result.err
    assert old.read_text() == "old"


def test_an_unknown_format_is_refused(cli, tmp_path):
    result = cli("plot", "sleeman2", "flow", "-o", tmp_path / "figure.bmp")
    assert result.status == 2 and ".png, .svg, .pdf" in result.err


def test_a_name_is_no_mathematics(cli, tmp_path):
    (tmp_path / "m.toml").write_text("name = 'cost $\\nosuch{ and $'\n[equations]\nx = '-x'\n")
    assert cli("plot", tmp_path / "m.toml", "flow", "-o", tmp_path / "m.pdf").status == 0
