"""A quicker way to score and to climb, for the networks that the router takes."""
