"""The logging process: station file, clock, supervisor, aligner and control socket."""
