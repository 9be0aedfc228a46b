# Section 6.4.7: a level for each kind of site. The paper shows nine of the 27.
extends: base.yaml
sweep:
  reliability.default: null
  reliability.suppliers: [0.85, 0.9, 0.95]
  reliability.emergency_suppliers: [0.85, 0.9, 0.95]
  reliability.plants: [0.85, 0.9, 0.95]
