"""`[disclosure]`: the tests, risk category and costs of the design at several horizons."""
