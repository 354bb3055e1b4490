"""The test against truth: sound of known level, spoiled as in the field, and really evaluated.

The truth is worked out from the regulations in `regulation`, and shares no code with the rules.
The operator of a scene states only what is true, and every spoiling leaves a trace in the record
or the log, if only as a fact that is not stated. `python -m tests.truth --help` runs any scene.

Errors that the procedures accept without correcting are not made: a calibration within 1 dB of
its level, a drift of 0.3 dB or less, and a background that is just far enough under the source.
"""
