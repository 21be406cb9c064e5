"""HTTP: the JSON API, Azure Personalizer's API, and the console."""
