# A recovery network of Paul et al. (2022), Table 1, with low demand variability.
name: paper-8x4x10x4x2
extends: paper-3x2x5x2x4
periods: 2
suppliers: {count: 8}
emergency_suppliers: {count: 4}
plants: {count: 4}
retailers: {count: 10}
