"""Convergence Instruments NSRT_mk3_Dev and NSRT_mk4_Dev sound level meters."""
