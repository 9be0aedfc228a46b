"""Starting or joining Ray, and running pure tasks on it. The only importer of `ray`."""
