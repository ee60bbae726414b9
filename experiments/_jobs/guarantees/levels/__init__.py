"""`[guarantees]`: chance and risk by guarantee level, in money and in purchasing power."""
