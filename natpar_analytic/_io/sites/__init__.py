"""Tables of sites, each row of which changes some keys of a scenario."""
