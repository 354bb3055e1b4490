import pytest

from railnoised.acoustics.bands import Band, band_of, octaves, third_octaves


def test_nominal_centres():
    assert [band.nominal for band in third_octaves(20, 200)] == [
        *(20, 25, 31.5, 40, 50, 63, 80, 100, 125, 160, 200)
    ]
    assert [band.nominal for band in octaves()] == [
        *(31.5, 63, 125, 250, 500, 1000, 2000, 4000, 8000, 16000)
    ]


def test_exact_centres_and_edges():
    assert Band(42).centre == pytest.approx(15848.93)
    assert (Band(30).lower, Band(30).upper) == pytest.approx((891.251, 1122.018))
    assert (Band(30, 1).lower, Band(30, 1).upper) == pytest.approx((707.946, 1412.538))


def test_names_lead_back_to_their_bands():
    bands = third_octaves(6.3)
    names = [band.quantity() for band in bands]
    assert names[:2] + names[-3:-1] == ["LZeq_6.3", "LZeq_8", "LZeq_12500", "LZeq_16000"]
    assert [band_of(name) for name in names] == bands


@pytest.mark.parametrize("name", ["LAeq", "wind_speed", "LZeq_0", "LZeq_1100", "dose_100"])
def test_other_names_are_no_band(name):
    assert band_of(name) is None
