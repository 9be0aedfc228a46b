"""Finding a plan: encodings, routing, objectives, refinement and the MILP."""
