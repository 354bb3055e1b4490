"""Serial, TCP and VISA byte streams behind one interface."""
