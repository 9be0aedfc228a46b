name: Plzeň & co
periods: [April, May]
suppliers:
  rows:
  - {name: Plzeň, capacity: 'uniform(300, 900)'}
  - {name: '001', capacity: 'outage(0.04, 500, 100)', fixed_cost: 400}
  scale: {capacity: 1.1}
emergency_suppliers:
  rows:
  - {name: Spot market with a long name, capacity: 'triangular(100, 300, 400)', fixed_cost: 900}
plants:
  production_cost: 8
  expansion_unit_cost: 2
  rows:
  - {name: York, capacity: 'normal(500, 60)', extra_capacity: 'uniform(200, 300)', expansion_fixed_cost: 700}
  - {name: Ghent, capacity: 'lognormal(350, 50)', extra_capacity: 150, expansion_fixed_cost: 9000}
retailers:
  lost_sale_cost: 6
  rows:
  - {name: York, demand: poisson(420), price: 38, min_fill: 0.3}
  - {name: Lille, demand: 'beta(2, 5, 400, 900)', price: 33, whole_units: true}
  - {name: Lille, period: May, price: 35}
supply_lanes:
  rows:
  - {from: Plzeň, to: York, cost: 6}
  - {from: Plzeň, to: Ghent, cost: 4}
  - {from: '001', to: York, cost: 5}
  - {from: '001', to: Ghent, period: May, cost: 4.5}
emergency_lanes: {cost: 11}
delivery_lanes:
  cost: 3
  rows:
  - {from: York, to: York, cost: 0.5}
  - {from: Ghent, to: Lille, cost: 1}
correlation: {common: 0.2, persistence: 0.3}
scenarios: {validation: 50}
