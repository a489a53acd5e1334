"""From a study file and its data to frozen, checked values. It describes; it runs nothing."""
