"""The core's side of an import, with an importer such as a third party would write."""

from datetime import timedelta, timezone
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from railnoised import (
    Entry,
    Event,
    Flag,
    Identity,
    Importer,
    ImportOptions,
    InputError,
    RecordWriter,
    Series,
    hookimpl,
)
from railnoised.operations.imports.import_file import import_file
from railnoised.operations.imports.whole_seconds import WholeSeconds
from railnoised.plugin.registry import Registry

T = 1_750_000_000


@pytest.fixture
def writer(tmp_path):
    with RecordWriter(tmp_path / "a.db") as opened:
        yield opened


def run(writer, *items, options=None, broken=False, **named):
    class Acme(Importer):
        def recognises(self, path, head):
            return float(head.startswith(b"ACME"))

        def read(self, path, options):
            for item in items:
                if isinstance(item, Exception):
                    raise item
                yield item

    @hookimpl
    def register_importers(register):
        if broken:
            register("broken", "no_such_module:Importer")
        register("acme", Acme)

    path = writer.path.with_name("file.acme")
    path.write_bytes(b"ACME")
    registry = Registry([SimpleNamespace(register_importers=register_importers)])
    return import_file(writer, path, options or ImportOptions(), registry, **named)


def rows(channel=None):
    return Series.of([T, T + 1], 1, {"LAeq": [50, 60]}, channel=channel)


def test_everything_that_an_importer_yields_is_kept(writer):
    summary = run(
        writer,
        Identity(maker="Acme", serial="No. 7"),
        ZoneInfo("Asia/Tokyo"),
        rows("left"),
        rows("right"),
        Entry("exclude", T, T + 1),
        Event("passage", T + 0.5),
        "A note.",
    )
    record = writer.record
    assert summary.instruments == record.instruments() == ["acme-no-7.left", "acme-no-7.right"]
    assert (summary.zone.key, summary.notes) == ("Asia/Tokyo", ["A note."])
    assert [(each.time, each.identity.maker) for each in record.identities()] == [(T, "Acme")]
    assert [each.instrument for each in (*record.marks(), *record.events())] == ["acme-no-7"] * 2
    assert [each.notes for each in record.imports()] == [["A note."]] * 2


def test_the_users_zone_overrides_the_files(writer):
    options = ImportOptions(timezone=ZoneInfo("UTC"))
    assert run(writer, ZoneInfo("Asia/Tokyo"), rows(), options=options).zone.key == "UTC"


def test_a_fixed_offset_gets_the_name_that_a_record_can_keep(writer):
    assert run(writer, timezone(timedelta(hours=-5)), rows()).zone.key == "Etc/GMT+5"


def test_a_late_refusal_keeps_nothing(writer):
    with pytest.raises(InputError, match="torn"):
        run(writer, rows(), InputError("The file is torn."))
    assert (writer.record.instruments(), writer.record.imports()) == ([], [])


def test_a_broken_importer_is_named_and_skipped(writer):
    summary = run(writer, rows(), broken=True)
    assert summary.instruments == ["acme"]
    assert len(summary.notes) == 1 and "'broken'" in summary.notes[0]


def test_the_same_file_can_be_stored_under_a_second_name(writer):
    assert not run(writer, rows("left"), instrument="one").already_imported
    assert run(writer, rows("left"), instrument="one").already_imported
    assert run(writer, rows("left"), instrument="two").instruments == ["two.left"]


def test_each_quantity_combines_its_own_way_and_no_time_is_invented(writer):
    values = {
        "LAeq": [40, 50, 70],
        "LAFmin": [35, 30, np.nan],
        "rain": [0.1, 0.2, 0.4],
        "wind_direction": [350, 20, 90],
    }
    run(writer, Series.of([T, T + 0.75, T + 1], 0.25, values, flags=[0, Flag.OVERLOAD, 0]))
    got = writer.record.series("acme")
    assert (got.start.tolist(), got.seconds.tolist()) == ([T, T + 1], [0.5, 0.25])
    assert [got[name][0] for name in values] == [47.4, 30, 0.3, 5]
    assert got.flags.tolist() == [Flag.OVERLOAD, 0] and np.isnan(got["LAFmin"][1])


@given(
    st.lists(
        st.tuples(
            st.sampled_from([0, 0, 40, 1500]),
            st.sampled_from([10, 125, 700, 1000, 5000]),
            st.integers(30, 100),
        ),
        min_size=1,
    ),
    st.integers(1, 9),
)
def test_combining_keeps_time_and_energy_however_the_rows_arrive(made, piece):
    gaps, lengths, levels = np.array(made).T
    starts = T + (np.cumsum(gaps + lengths) - lengths) / 1000
    whole, seconds = Series.of(starts, lengths / 1000, {"LAeq": levels}), WholeSeconds()
    parts = [seconds.add(whole.take(slice(k, k + piece))) for k in range(0, len(whole), piece)]
    got = Series.joined([*parts, seconds.finish()])
    assert got.seconds.sum() == pytest.approx(lengths.sum() / 1000)
    energy = (got.seconds * 10 ** (got["LAeq"] / 10)).sum()
    assert energy == pytest.approx((lengths / 1000 * 10 ** (levels / 10)).sum(), rel=1e-4)
    assert (got.start[1:] >= got.end[:-1] - 1e-4).all()
