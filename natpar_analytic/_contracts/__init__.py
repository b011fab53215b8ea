"""The subjects that users build: risks, event tables, contracts, portfolios and compound years."""
