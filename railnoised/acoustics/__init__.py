"""Pure math on arrays: decibels, dose, percentiles, weightings, bands and the audio meter."""
