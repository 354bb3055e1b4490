"""Finding a channel's sensitivity from a calibrator's tone."""
