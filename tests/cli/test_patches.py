import pytest


def test_json_gives_a_row_of_table_two(cli):
    found = cli(
        "patches", "fulford", "--each", "K=10,4", "--endemic", "--show", "P", "--show", "Z", "--json"
    ).json
    second = found["patches"][1]
    numbers = [found["r0"], second["r_patch"], second["r_metapopulation"]]
    assert numbers == pytest.approx([1.62, 1.62, 1.64], abs=0.005)
    assert [second["infection_free"]["P"], second["endemic"]["Z"]] == pytest.approx([4.9, 6.8], abs=0.05)


def test_critical_rates_in_words(cli):
    result = cli("patches", "fulford", "--scenario", "chain", "--critical", "even", "--critical", "1")
    assert result.status == 0
    assert "Culling even: R0 falls to 1 at rate 0.447081. The host dies out at 0.551601." in result.out
    assert "Culling 1: No rate suffices" in result.out


def test_a_dead_host_has_no_r0(cli):
    assert "dies out" in cli("patches", "fulford", "--cull", "all=0.2").out
    found = cli("patches", "fulford", "--cull", "all=0.2", "--json").json
    assert (found["r0"], found["patches"][0]["r_patch"]) == (None, None)


def test_set_beats_the_values_by_patch(cli):
    found = cli("patches", "fulford", "--scenario", "uneven_spider", "--set", "K=10", "--json").json
    assert found["r0"] == pytest.approx(1.54853, abs=1e-5)


def test_time_course_has_a_row_for_each_time_and_patch(cli):
    lines = cli(
        "patches", "fulford", "--each", "K=10,1", "--until", 1, "--points", 2, "--show", "P"
    ).out.split()
    assert lines[:3] == ["time,patch,P", "0,1,7", "0,2,0.7"]
    assert len(lines) == 5


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["sleeman2"], "no [network] table"),
        (["sleeman2", "--set", "beta=1"], "no [network] table"),
        (["fulford", "--critical", "3"], 'no patch "3"'),
        (["fulford", "--cull", "1"], "NAME=VALUE"),
        (["fulford", "--show", "Q"], "uses Q"),
        (["fulford", "--until", "0"], "--until: must be a positive"),
        (["fulford", "--until", "1", "--json"], "cannot go with"),
    ],
)
def test_bad_input_exits_2(cli, arguments, message):
    result = cli("patches", *arguments)
    assert (result.status, result.out) == (2, "")
    assert message in result.err
