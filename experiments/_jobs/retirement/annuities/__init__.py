"""Incomes from one capital, set against each other in purchasing power."""
