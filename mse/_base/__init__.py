"""What every layer may use: errors, limits, the cache, plug-ins and workers."""
