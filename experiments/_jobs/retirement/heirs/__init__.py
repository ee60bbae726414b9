"""The heirs' model of Schmeiser and Post (2003)."""
