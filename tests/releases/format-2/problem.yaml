name: teas
periods: 5
suppliers:
  rows:
    - {name: Darjeeling, product: leaf, capacity: "outage(0.15, 90, 10)", unit_cost: 2, cause: monsoon}
emergency_suppliers:
  rows:
    - {name: Köln, product: leaf, capacity: "uniform(20, 60)", unit_cost: 4, fixed_cost: 25}
plants:
  rows:
    - {name: Leith, product: tea, capacity: "normal(45, 4)", production_cost: 1}
recipes:
  rows:
    - {product: tea, input: leaf, quantity: 2}
retailers:
  price: 15
  rows:
    - {name: York, product: tea, demand: poisson(12), lost_sale_cost: 2}
    - {name: Łódź, product: tea, demand: "normal(9, 3)", backlog_cost: 3}
lanes:
  rows:
    - {from: Darjeeling, to: Leith, cost: 0.2, lead_time: 1}
    - {from: Köln, to: Leith, cost: 0.1}
    - {from: Leith, to: York, cost: 0.5, lead_time: 1}
    - {from: Leith, to: Łódź, cost: 1}
stock:
  rows:
    - {site: Leith, product: leaf, initial: 60, holding_cost: 0.1}
    - {site: Leith, product: tea, initial: 25, holding_cost: 0.3, end_value: 3}
    - {site: York, product: tea, initial: 30, holding_cost: 0.4}
scenarios: {validation: 48, hindsight: 8}
