"""The report's figures, each as a function that returns a matplotlib figure."""

__all__: list[str] = []
