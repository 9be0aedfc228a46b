# A recovery network of Paul et al. (2022), Table 1, with low demand variability.
name: paper-15x7x15x8x2
extends: paper-3x2x5x2x4
periods: 2
suppliers: {count: 15}
emergency_suppliers: {count: 8}
plants: {count: 7}
retailers: {count: 15}
