"""Questions asked of risks and contracts."""
