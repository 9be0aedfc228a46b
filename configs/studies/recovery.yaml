# Section 6.3: the recovery plan at four sizes.
extends: base.yaml
sweep:
  network:
    3x2x5x2x4: {}
    8x4x10x4x2:
      {suppliers.count: 8, plants.count: 4, retailers.count: 10, emergency_suppliers.count: 4, periods: 2}
    10x6x15x6x3:
      {suppliers.count: 10, plants.count: 6, retailers.count: 15, emergency_suppliers.count: 6, periods: 3}
    15x7x15x8x2:
      {suppliers.count: 15, plants.count: 7, retailers.count: 15, emergency_suppliers.count: 8, periods: 2}
