"""The teleseismic bulletin."""
