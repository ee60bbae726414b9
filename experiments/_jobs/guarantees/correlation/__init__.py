"""`[correlation]`: how equities follow prices by horizon, in the cascade and in the PEPP form."""
