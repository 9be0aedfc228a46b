# A made-up maker of three models of bicycle plans its season, from March to August. A period is a
# week, and money is in euros. Most parts come by sea through one port, cheaply and in six weeks.
name: bikes
periods: 26

recipes:
  file: recipes.csv               # the parts in each model

suppliers:
  file: suppliers.csv             # those with one `cause` are down together, for weeks at a time

emergency_suppliers:
  file: emergency_suppliers.csv   # has every part within a week, but only under a contract

plants:
  file: plants.csv                # capacity is in hours, and `capacity_use` is the hours for a bike

warehouses:
  file: warehouses.csv            # capacity is the bikes that can leave in a week

retailers:
  file: retailers.csv             # prices first, then a forecast for each week
  whole_units: true

lanes:
  file: lanes.csv                 # each carries whatever its two ends have in common

stock:
  file: stock.csv                 # what may be kept, what is there now, and what is at sea

# Settings to try:
# policy: rules                   # order by the stock on hand, not by a fixed plan
# reliability: {fill: 0.95}       # with rules: promise each market 95% of its demand on time
# objective: expected             # a fixed plan for the best mean profit
