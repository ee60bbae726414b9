"""`[participation]`: the five fair rules for one distribution of returns."""
