# A recovery network of Paul et al. (2022), Table 1, with low demand variability.
name: paper-15x7x15x8x2
periods: 2
suppliers:
  count: 15
  capacity: uniform(0, 1800)
emergency_suppliers:
  count: 8
  capacity: uniform(0, 1500)
plants:
  count: 7
  capacity: uniform(0, 3000)
  extra_capacity: uniform(400, 600)
  production_cost: 10
  expansion_fixed_cost: 1000
  expansion_unit_cost: 5
retailers:
  count: 15
  demand: beta(2, 5, 1000, 1625)
  whole_units: true
  price: 40
  lost_sale_cost: 20
supply_lanes: {cost: 5}
emergency_lanes: {cost: 8}
delivery_lanes: {cost: 2}
reliability: {plant_limit: parts}
