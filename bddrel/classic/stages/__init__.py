"""The Markov algorithms of Cheng (1986) for staged networks."""
