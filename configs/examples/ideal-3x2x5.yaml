# An undisrupted network of Paul et al. (2022), Table 1.
name: ideal-3x2x5
periods: 1
suppliers: {count: 3, capacity: 1800}
plants: {count: 2, capacity: 3000, production_cost: 10}
retailers: {count: 5, demand: 1000, price: 40, min_fill: 1}
supply_lanes: {cost: 5}
delivery_lanes: {cost: 2}
