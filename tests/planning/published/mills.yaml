# steelP, from Fourer, Gay and Kernighan, AMPL. Its least cost is 1,392,175.
name: mills
periods: 1
plants:
  rows:
  - {name: GARY, capacity: 20}
  - {name: CLEV, capacity: 15}
  - {name: PITT, capacity: 20}
  - {name: GARY, product: bands, capacity_use: 0.005, production_cost: 180.0}
  - {name: CLEV, product: bands, capacity_use: 0.005263157894736842, production_cost: 190.0}
  - {name: PITT, product: bands, capacity_use: 0.004347826086956522, production_cost: 190.0}
  - {name: GARY, product: coils, capacity_use: 0.007142857142857143, production_cost: 170.0}
  - {name: CLEV, product: coils, capacity_use: 0.007692307692307693, production_cost: 170.0}
  - {name: PITT, product: coils, capacity_use: 0.00625, production_cost: 180.0}
  - {name: GARY, product: plate, capacity_use: 0.00625, production_cost: 180.0}
  - {name: CLEV, product: plate, capacity_use: 0.00625, production_cost: 185.0}
  - {name: PITT, product: plate, capacity_use: 0.0058823529411764705, production_cost: 185.0}
lanes: {file: mills-lanes.csv}
retailers: {price: 0, min_fill: 1, file: mills-retailers.csv}
