# Section 6.4.1: the length of the recovery window.
extends: base.yaml
sweep:
  periods: [4, 8, 10, 12]
