"""A lab's own model, dataset and component, kept outside rppg-dl. See docs/extending.md."""
