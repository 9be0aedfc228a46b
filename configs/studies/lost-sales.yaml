# Section 6.4.3: the cost of a lost sale, at a price of 50.
extends: base.yaml
retailers: {price: 50}
sweep:
  retailers.lost_sale_cost: [25, 50, 60]
