"""Insertion loss from two spectra (Brach and Brach 2009). `add` and `subtract` are here too."""

from railnoised_plugins.analyses.decibels.arithmetic import add, subtract
from railnoised_plugins.analyses.insertion_loss.loss import InsertionLoss, insertion_loss
from railnoised_plugins.analyses.shared.spectrum import Spectrum

__all__ = ["InsertionLoss", "Spectrum", "add", "insertion_loss", "subtract"]
