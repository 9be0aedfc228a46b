# Section 6.4.4: the number of emergency suppliers. The paper starts at 2.
extends: base.yaml
sweep:
  emergency_suppliers.count: [0, 2, 4, 6]
