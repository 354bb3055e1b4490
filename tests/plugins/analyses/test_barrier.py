"""The report gives no input data, so these are limits that the physics must meet."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.special import hankel1

from railnoised_plugins.analyses.barrier import Section, Sources, barrier
from railnoised_plugins.analyses.barrier.propagation import Propagation
from railnoised_plugins.analyses.barrier.waves import diffracted, is_lit, reflection
from tests.support import cli, cli_json, refusal

HERTZ = np.array([125.0, 500, 2000, 8000])


def screen_loss(wavenumber, source, receiver):
    """Of a screen in free space; the points are (from the screen, above its edge)."""
    direct = np.hypot(source[0] + receiver[0], source[1] - receiver[1])
    wave = diffracted(wavenumber, source, receiver)
    wave = wave + is_lit(source, receiver) * np.exp(1j * wavenumber * direct) / direct
    return -20 * np.log10(np.abs(wave) * direct)


@pytest.mark.parametrize("ground", ["rigid", 1e12])
def test_rigid_ground_adds_6_db_at_grazing_incidence(ground):
    section = Section(ground=ground, receiver_height=0, barrier_height=0)
    found = barrier(Sources.of([(0, 80)]), section).single
    assert found.ground == pytest.approx(6.02, abs=0.02)
    assert found.insertion_loss == pytest.approx(0)


def test_the_first_dip_over_rigid_ground_is_at_half_a_wavelength():
    dip = 344 / 2 / (np.hypot(30, 2.5) - np.hypot(30, 0.5))
    wave = Propagation(Section(ground="rigid"), 1.0, np.array([dip, 2 * dip])).over_ground()
    assert np.abs(wave) * 30 == pytest.approx([0, 2], abs=0.01)


def test_far_from_grazing_the_reflection_is_the_plane_waves():
    # Delany and Bazley at f / sigma = 1 give Z = 10.08 + 11.9i.
    hertz, impedance = np.array([300.0]), 10.08 + 11.9j
    found = reflection(hertz, 2 * np.pi * hertz / 344, 300, path=1e4, sine=1)
    assert found == pytest.approx((impedance - 1) / (impedance + 1), abs=1e-3)


def test_grass_has_its_dip_at_middle_frequencies_and_acts_hard_at_low_ones():
    found = barrier(Sources.of([(0.3, 80)]), Section(barrier_height=0))
    assert found.single.ground[0] == pytest.approx(6, abs=1)
    assert 500 <= found.hz[found.single.ground.argmin()] <= 1600
    assert found.single.ground.min() < -6


def test_about_5_db_at_the_shadow_line():
    wavenumber = 2 * np.pi * np.array([125.0, 250, 500, 1000]) / 344
    lit, dark = (screen_loss(wavenumber, (5, 0), (10, side)) for side in (1e-9, -1e-9))
    assert dark == pytest.approx(5, abs=1)
    assert lit == pytest.approx(dark, abs=1e-4)


@pytest.mark.parametrize("points", [((5, -3), (10, -1.5)), ((3, -2), (5, -2)), ((4, -4), (20, -2))])
def test_maekawas_curve(points):
    detour = sum(np.hypot(*each) for each in points)
    detour -= np.hypot(points[0][0] + points[1][0], points[0][1] - points[1][1])
    fresnel = np.array([0.2, 0.5, 1, 2, 5, 10, 20])
    # Kurze and Anderson's formula for the curve.
    root = np.sqrt(2 * np.pi * fresnel)
    maekawa = 5 + 20 * np.log10(root / np.tanh(root))
    assert screen_loss(np.pi * fresnel / detour, *points) == pytest.approx(maekawa, abs=1.5)


@pytest.mark.parametrize("receiver", [(10, -1.5), (6, 2), (6, 5), (1, -6)])
def test_macdonalds_exact_solution(receiver):
    wavenumber, source = 2 * np.pi * 250 / 344, (5, -3)
    over_edge, exact = np.hypot(*source) + np.hypot(*receiver), 0
    for across, sign in ((source[0], -1 if is_lit(source, receiver) else 1), (-source[0], 1)):
        straight = np.hypot(receiver[0] + across, receiver[1] - source[1])
        start = np.sqrt(wavenumber * (over_edge - straight))

        # The integral from `start` on is taken along a ray on which it decays.
        def integrand(step, start=start, phase=wavenumber * straight):
            mu = start + step * np.exp(0.25j * np.pi)
            return hankel1(1, mu**2 + phase) / np.sqrt(mu**2 + 2 * phase) * np.exp(0.25j * np.pi)

        exact += sign * 1j * wavenumber * quad(integrand, 0, 10, complex_func=True)[0]
    assert diffracted(np.array([wavenumber]), source, receiver) == pytest.approx(exact, rel=0.03)


heights, sides = st.floats(0, 6), st.floats(1, 50)


@given(heights, heights, sides, sides, st.sampled_from([None, 12, 80]), st.sampled_from([30, 2e4]))
def test_reciprocity(one, other, near, far, length, ground):
    def pressure(source, receiver, barrier_distance):
        section = Section(
            receiver_height=receiver,
            receiver_distance=near + far,
            barrier_distance=barrier_distance,
            barrier_length=length,
            ground=ground,
        )
        return Propagation(section, source, HERTZ).behind_barrier()

    assert pressure(one, other, near) == pytest.approx(pressure(other, one, far), rel=1e-6)


@pytest.mark.parametrize(("source", "top"), [(1.0, 1.125), (7 / 6, 0.5), (0.1, 0.3)])
def test_nothing_jumps_where_the_direct_or_the_reflected_path_grazes_the_top(source, top):
    sections = (Section(barrier_height=top + step) for step in (-1e-7, 1e-7))
    lit, dark = (Propagation(each, source, HERTZ).behind_barrier() for each in sections)
    assert lit == pytest.approx(dark, rel=1e-3)


def test_the_ends_of_a_short_barrier_let_sound_round():
    endless, long, short = (
        barrier(Sources.of([(0.5, 80)]), Section(barrier_length=length, ground="rigid")).single
        for length in (None, 20_000, 6)
    )
    assert long.overall_insertion_loss == pytest.approx(endless.overall_insertion_loss, abs=0.1)
    assert short.overall_insertion_loss < endless.overall_insertion_loss - 3


def test_the_models_agree_where_they_are_the_same_sources():
    found = barrier(Sources.of([(0, 80), (1.52, 74)]))
    assert found.heights == pytest.approx(1.52 / np.sqrt(1 + 10**0.6))
    assert found.two_sub_sources.insertion_loss == pytest.approx(found.distributed.insertion_loss)
    assert found.single.insertion_loss != pytest.approx(found.distributed.insertion_loss, abs=1)
    found = barrier(Sources.of([(0.7, 80)]))
    assert found.single.insertion_loss == pytest.approx(found.distributed.insertion_loss)


def test_a_source_above_both_sub_sources():
    found = cli_json("barrier", "--source", "15ft")
    assert found["insertion_loss"]["two_sub_sources"] is None
    assert found["insertion_loss"]["single"] == found["insertion_loss"]["distributed"] is not None
    assert "in any band" in found["notes"][-1]


def test_the_overall_loss_is_a_difference_of_overall_levels():
    found = cli_json("barrier", "--source", "3ft=500:90,1000:80", "--barrier-height", "10ft")
    open_ground, screened = 0, 0
    for band, level in zip(found["bands"], (90, 80), strict=True):
        level += band["ground"]["single"]
        open_ground += 10 ** (level / 10)
        screened += 10 ** ((level - band["insertion_loss"]["single"]) / 10)
    expected = 10 * np.log10(open_ground / screened)
    assert found["insertion_loss"]["single"] == pytest.approx(expected, abs=0.02)


def test_measured_heights(tmp_path):
    bands = [(400, None, 70), (500, 1.9, 72), (630, 0.8, 75), (800, 0.6, 78)]
    result = {"bands": [dict(zip(("hz", "height", "level"), b, strict=True)) for b in bands]}
    file, report = tmp_path / "car.json", tmp_path / "barrier.html"
    file.write_text(json.dumps([result]))
    found = cli_json("barrier", "--measured", file, "--report", report)
    assert [(each["hz"], each["height"]) for each in found["bands"]] == [e[:2] for e in bands[1:]]
    assert found["bands"][0]["insertion_loss"]["two_sub_sources"] is None
    assert "height: 400 Hz" in found["notes"][1]
    assert "sub-sources at 500 Hz" in found["notes"][2]
    assert report.read_text().count("<svg") >= 2
    assert "Two sub-sources" in cli("barrier", "--measured", file).stdout
    for content in ("{}", "[]", '{"bands": [3]}', '{"bands": [{"hz": 500, "height": "x"}]}'):
        file.write_text(content)
        assert "holds no heights" in refusal("barrier", "--measured", file)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ([], "Give either"),
        (["--source", "1", "--barrier-distance", "100ft"], "short of the receiver"),
        (["--source", "1", "--ground", "gras"], "did you mean 'grass'?"),
        (["--source", "1", "--ground", "0"], "--ground cannot be"),
        (["--source", "-1"], "0 to 50 m high"),
        (["--source", "1", "--source", "2=80"], "every --source"),
        (["--source", "1=500:80", "--source", "2=630:80"], "do not line up"),
        (["--source", "1", "--sub-sources", "1"], "such as 0,1.52"),
    ],
)
def test_bad_options(options, words):
    assert words in refusal("barrier", *options)
