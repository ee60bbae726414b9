"""`[martingale]`: do the market's paths give today's prices back?"""
