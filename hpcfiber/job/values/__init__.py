"""Reading single values: numbers, units, the kinds of value that keys take, and ranges of them."""
