"""49 CFR 228: noise in employees' sleeping quarters."""
