name: shops
periods: 4
history: {file: history.csv, validate_from: 2024-11-04}
suppliers: {rows: [{name: Depot, capacity: unlimited, unit_cost: 1}]}
retailers: {rows: [{name: York}, {name: Bath}], demand: history(), price: 3}
lanes: {rows: [{from: Depot, to: York, cost: 0, lead_time: 1}, {from: Depot, to: Bath, cost: 0, lead_time: 1}]}
stock: {rows: [{site: York}, {site: Bath}], holding_cost: 0.2}
policy: rules
rules: {constant: true}
reliability: {fill: 0.9}
scenarios: {validation: 48, hindsight: 8}
