"""Any table into typed columns that know their place. Nothing here knows of supply chains."""
