# Section 6.4.5: the level. The paper starts at 0.8.
extends: base.yaml
sweep:
  reliability.default: [0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.99]
