# Distribution 1, from Williams, Model Building in Mathematical Programming. It costs 198,500.
name: depots
periods: 1
plants:
  rows:
  - {name: Liverpool, capacity: 150000}
  - {name: Brighton, capacity: 200000}
warehouses:
  rows:
  - {name: Newcastle, capacity: 70000}
  - {name: Birmingham, capacity: 50000}
  - {name: London, capacity: 100000}
  - {name: Exeter, capacity: 40000}
retailers:
  price: 0
  min_fill: 1
  rows:
  - {name: C1, demand: 50000}
  - {name: C2, demand: 10000}
  - {name: C3, demand: 40000}
  - {name: C4, demand: 35000}
  - {name: C5, demand: 60000}
  - {name: C6, demand: 20000}
lanes:
  rows:
  - {from: Liverpool, to: Newcastle, cost: 0.5}
  - {from: Liverpool, to: Birmingham, cost: 0.5}
  - {from: Liverpool, to: London, cost: 1}
  - {from: Liverpool, to: Exeter, cost: 0.2}
  - {from: Liverpool, to: C1, cost: 1}
  - {from: Liverpool, to: C3, cost: 1.5}
  - {from: Liverpool, to: C4, cost: 2}
  - {from: Liverpool, to: C6, cost: 1}
  - {from: Brighton, to: Birmingham, cost: 0.3}
  - {from: Brighton, to: London, cost: 0.5}
  - {from: Brighton, to: Exeter, cost: 0.2}
  - {from: Brighton, to: C1, cost: 2}
  - {from: Newcastle, to: C2, cost: 1.5}
  - {from: Newcastle, to: C3, cost: 0.5}
  - {from: Newcastle, to: C5, cost: 1.5}
  - {from: Newcastle, to: C6, cost: 1}
  - {from: Birmingham, to: C1, cost: 1}
  - {from: Birmingham, to: C2, cost: 0.5}
  - {from: Birmingham, to: C3, cost: 0.5}
  - {from: Birmingham, to: C4, cost: 1}
  - {from: Birmingham, to: C5, cost: 0.5}
  - {from: London, to: C2, cost: 1.5}
  - {from: London, to: C3, cost: 2}
  - {from: London, to: C5, cost: 0.5}
  - {from: London, to: C6, cost: 1.5}
  - {from: Exeter, to: C3, cost: 0.2}
  - {from: Exeter, to: C4, cost: 1.5}
  - {from: Exeter, to: C5, cost: 0.5}
  - {from: Exeter, to: C6, cost: 1.5}
