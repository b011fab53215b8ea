"""From daily readings to one index value a season."""
