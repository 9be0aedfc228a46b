# Paul et al. (2022), Section 6.2: the undisrupted plan at four sizes.
extends: ideal-3x2x5
sweep:
  network:
    3x2x5: {}
    8x4x10: {suppliers.count: 8, plants.count: 4, retailers.count: 10}
    10x6x15: {suppliers.count: 10, plants.count: 6, retailers.count: 15}
    15x7x15: {suppliers.count: 15, plants.count: 7, retailers.count: 15}
