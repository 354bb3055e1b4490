"""The NTi Audio XL2 sound level meter."""
