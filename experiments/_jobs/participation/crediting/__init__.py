"""The simulation of a crediting strategy: fair on average, but how risky for the fund?"""
