# Paul et al. (2022), Section 6: the smallest recovery network, under three ranges of demand and
# three levels. The other recovery studies add their axes to these.
extends: paper-3x2x5x2x4
sweep:
  variability:
    low: {retailers.demand: "beta(2, 5, 1000, 1625)"}
    medium: {retailers.demand: "beta(2, 5, 1000, 2250)"}
    high: {retailers.demand: "beta(2, 5, 1000, 2875)"}
  reliability.default: [0.85, 0.9, 0.95]
