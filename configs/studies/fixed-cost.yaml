# Section 6.4.6: the fixed cost of expanding a plant.
extends: base.yaml
sweep:
  plants.expansion_fixed_cost: [1000, 1500, 2000]
