from railnoised.plugin.registry import Registry
from tests.support import ROOT

# These have no serial port for ModemManager to take, but their device needs a group.
HID_METERS = {"64bd:74e3"}


def test_every_instrument_that_init_recognizes_has_its_rule():
    rules = (ROOT / "contrib/udev/70-railnoised.rules").read_text()
    signs = [sign for offer in Registry().offers("driver") for sign in offer.load().usb]
    assert "1a2b:0004" in signs
    for sign in signs:
        vendor, is_id, product = sign.partition(":")
        by_id = f'ATTRS{{idVendor}}=="{vendor}", ATTRS{{idProduct}}=="{product}"'
        match = by_id if is_id else f'ATTRS{{product}}=="{sign}*"'
        if sign in HID_METERS:
            assert f'\nSUBSYSTEM=="hidraw", {match}, GROUP="dialout"' in rules
        else:
            assert f'\n{match}, ENV{{ID_MM_DEVICE_IGNORE}}="1"' in rules
