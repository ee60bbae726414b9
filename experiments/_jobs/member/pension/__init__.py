"""`[member]`: what each way to save and to pay out gives one member, in money."""
