# Section 6.4.2: the selling price.
extends: base.yaml
sweep:
  retailers.price: [50, 100, 150]
