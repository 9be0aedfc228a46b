# A recovery network of Paul et al. (2022), Table 1, with low demand variability.
name: paper-10x6x15x6x3
extends: paper-3x2x5x2x4
periods: 3
suppliers: {count: 10}
emergency_suppliers: {count: 6}
plants: {count: 6}
retailers: {count: 15}
