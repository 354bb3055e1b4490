from railnoised.plugin.registry import Registry
from tests.support import ROOT


def test_modem_manager_is_kept_from_every_instrument_that_init_recognises():
    rules = (ROOT / "contrib/udev/70-railnoised.rules").read_text()
    signs = [sign for offer in Registry().offers("driver") for sign in offer.load().usb]
    assert "1a2b:0004" in signs
    for sign in signs:
        vendor, is_id, product = sign.partition(":")
        by_id = f'ATTRS{{idVendor}}=="{vendor}", ATTRS{{idProduct}}=="{product}"'
        match = by_id if is_id else f'ATTRS{{product}}=="{sign}*"'
        assert f'\n{match}, ENV{{ID_MM_DEVICE_IGNORE}}="1"' in rules
