"""A whole run: condition, project block by block, summarise, and publish."""
