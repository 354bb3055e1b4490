"""The UNI-T UT353BT sound level meter."""
