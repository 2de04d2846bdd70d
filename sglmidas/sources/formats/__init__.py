"""One module a layout or provider, each from a table to a `Batch`."""
