"""49 CFR 227: an employee's noise exposure over a shift."""
