"""The discriminants of Öberg, Kværna and Ringdal (2004), NORSAR Scientific Report 2-2004, section 6.4."""
