extends: problem.yaml
name: with history
suppliers[Plzeň].capacity: history()
retailers[Lille].demand: history(Lille sales)
correlation: {common: 0, persistence: 0}
reliability: {default: 0.9}
history: {file: history.csv, validate_from: 2024-10-01}
