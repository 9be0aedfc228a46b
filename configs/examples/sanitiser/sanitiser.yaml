# A made-up maker of hand sanitiser plans four months of a pandemic. A unit is a case of twelve
# bottles, or the ethanol and packaging for one. Money is in euros.
name: sanitiser
periods: [March, April, May, June]

suppliers:
  file: suppliers.csv             # a row with a period overrides the site's row without one

emergency_suppliers:
  file: emergency_suppliers.csv   # dearer, and each must be audited first: its fixed_cost

plants:
  file: plants.csv                # expanding adds a filling line, for all four months

retailers:
  file: retailers.csv
  whole_units: true

supply_lanes:
  file: supply_lanes.csv          # cost of a unit, bought and carried; only these lanes exist

emergency_lanes:
  file: emergency_lanes.csv

delivery_lanes:
  file: delivery_lanes.csv        # a matrix; an empty cell is no lane

# Settings to try:
# reliability: {joint: 0.9}       # the whole plan holds nine times in ten
# objective: expected             # or cvar, for the worst tenth of futures
# correlation: {common: 0.5, persistence: 0.7}
