import re
import tomllib

import pytest

from railnoised import Driver
from railnoised.plugin.registry import Registry
from tests.support import ROOT

BUILT_IN = [offer for offer in Registry().offers("driver") if offer.built_in]


@pytest.mark.parametrize("offer", BUILT_IN, ids=lambda offer: offer.name)
def test_a_driver_has_a_row_in_the_table_and_a_manual_with_a_valid_entry_and_every_key(offer):
    page = ROOT / "drivers" / offer.name.replace("-", "_") / "README.md"
    assert (
        f"| [`{offer.name}`](../{page.relative_to(ROOT)}) |"
        in (ROOT / "docs/drivers.md").read_text()
    )
    manual, driver = page.read_text(), offer.load()
    blocks = [tomllib.loads(block) for block in re.findall(r"(?s)```toml\n(.*?)```", manual)]
    entries = [keys for block in blocks for keys in block.get("instruments", {}).values()]
    own = [keys for keys in entries if keys.pop("driver", None) == offer.name]
    assert [driver.parse(keys, str(page)) for keys in own]
    for linked in re.findall(r"\]\(([^):#]+\.md)", manual):
        manual += (page.parent / linked).read_text()
    keys = driver.model_fields.keys() - Driver.model_fields.keys()
    assert [key for key in keys if not re.search(rf"[`.\n]{key}\b", manual)] == []


def test_the_tutorial_shows_the_driver_that_it_has_written():
    example = (ROOT / "contrib/example-driver/railnoised_example/driver.py").read_text()
    shown = example.replace("Example", "Acme").replace("example", "acme")
    assert shown in (ROOT / "docs/writing-a-driver.md").read_text()
