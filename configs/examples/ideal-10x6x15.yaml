# An undisrupted network of Paul et al. (2022), Table 1.
name: ideal-10x6x15
periods: 1
suppliers: {count: 10, capacity: 1800}
plants: {count: 6, capacity: 3000, production_cost: 10}
retailers: {count: 15, demand: 1000, price: 40, min_fill: 1}
supply_lanes: {cost: 5}
delivery_lanes: {cost: 2}
