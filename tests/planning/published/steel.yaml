# steelT, from Fourer, Gay and Kernighan, AMPL. Its optimal profit is 515,033.
name: steel
periods: 4
plants:
  rows:
  - {name: Mill, period: 1, capacity: 40}
  - {name: Mill, period: 2, capacity: 40}
  - {name: Mill, period: 3, capacity: 32}
  - {name: Mill, period: 4, capacity: 40}
  - {name: Mill, product: bands, capacity_use: 0.005, production_cost: 10}
  - {name: Mill, product: coils, capacity_use: 0.007142857142857143, production_cost: 11}
retailers:
  rows:
  - {name: Market, product: bands, period: 1, price: 25, demand: 6000}
  - {name: Market, product: bands, period: 2, price: 26, demand: 6000}
  - {name: Market, product: bands, period: 3, price: 27, demand: 4000}
  - {name: Market, product: bands, period: 4, price: 27, demand: 6500}
  - {name: Market, product: coils, period: 1, price: 30, demand: 4000}
  - {name: Market, product: coils, period: 2, price: 35, demand: 2500}
  - {name: Market, product: coils, period: 3, price: 37, demand: 3500}
  - {name: Market, product: coils, period: 4, price: 39, demand: 4200}
lanes:
  rows:
  - {from: Mill, to: Market, cost: 0}
stock:
  rows:
  - {site: Mill, product: bands, initial: 10, holding_cost: 2.5}
  - {site: Mill, product: coils, initial: 0, holding_cost: 3}
