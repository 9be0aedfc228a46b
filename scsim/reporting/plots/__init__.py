"""The report's charts. Users reach them as `scsim.plots`."""
