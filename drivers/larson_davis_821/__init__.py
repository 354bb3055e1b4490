"""The Larson Davis SoundExpert 821 sound level meter."""
