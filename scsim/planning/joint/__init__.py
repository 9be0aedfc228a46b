"""Plans that hold as a whole with a given probability."""
