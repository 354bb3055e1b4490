"""What the analyses share: options, units, spectra and output."""
