"""Going on from a checkpoint, whichever version of scsim wrote it."""
