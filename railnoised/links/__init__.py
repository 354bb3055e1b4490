"""Serial, TCP, VISA, USB HID and Bluetooth links behind one interface."""
